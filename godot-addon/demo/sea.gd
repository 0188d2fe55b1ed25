extends Node2D
## The backdrop: water, shafts of light, weed and sand.

const SIZE := Vector2(960, 540)
const SURFACE := Color("1b8aa6")
const DEEP := Color("0a2140")

var _time := 0.0


func _process(delta: float) -> void:
	_time += delta
	queue_redraw()


func _draw() -> void:
	var corners: PackedVector2Array = [Vector2.ZERO, Vector2(SIZE.x, 0), SIZE, Vector2(0, SIZE.y)]
	draw_polygon(corners, [SURFACE, SURFACE, DEEP, DEEP])
	for index in 5:
		_draw_light(180.0 + index * 190.0 + sin(_time * 0.3 + index) * 20.0)
	for index in 16:
		_draw_weed(index * 61.0 + sin(index * 7.0) * 24.0, 8 + index * 5 % 9)
	var sand: PackedVector2Array = [SIZE, Vector2(0, SIZE.y)]
	for x in range(0, 961, 24):
		sand.append(Vector2(x, 508.0 + sin(x * 0.011) * 9.0))
	draw_colored_polygon(sand, Color("07182e"))


func _draw_light(x: float) -> void:
	var bright := Color(1, 1, 1, 0.09)
	var clear := Color(1, 1, 1, 0)
	var shaft := [Vector2(x, 0), Vector2(x + 60, 0), Vector2(x - 20, 460), Vector2(x - 170, 460)]
	draw_polygon(shaft, [bright, bright, clear, clear])


func _draw_weed(x: float, joints: int) -> void:
	var stem := PackedVector2Array()
	for joint in joints:
		stem.append(Vector2(x + sin(_time + x + joint * 0.6) * joint * 0.8, 525.0 - joint * 9.0))
	draw_polyline(stem, Color("126260"), 5.0, true)
