extends Node2D


func _draw() -> void:
	for ring in 5:
		draw_circle(Vector2.ZERO, 13.0 + ring * 4.0, Color(1, 0.95, 0.8, 0.07))
	draw_circle(Vector2.ZERO, 10.0, Color("f3e6dc"), true, -1.0, true)
	draw_circle(Vector2(-3, -3), 3.5, Color.WHITE, true, -1.0, true)
