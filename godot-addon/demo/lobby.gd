extends CanvasLayer
## The panel: a form before joining, and then the roster.

signal join_requested(player_name: String, room_code: String)

const Fish := preload("fish.gd")

@onready var _form: Control = %Form
@onready var _name: LineEdit = %Name
@onready var _code: LineEdit = %Code
@onready var _room: Control = %Room
@onready var _heading: Label = %Heading
@onready var _players: GridContainer = %Players
@onready var _ready_button: Button = %Ready
@onready var _start: Button = %Start
@onready var _message: Label = %Message


func say(text: String) -> void:
	_message.text = text


func show_room(client: TickfishClient, scores: Dictionary) -> void:
	var roster := client.roster
	var started: bool = roster.get("lobby_state") == "finalized"
	_form.visible = roster.is_empty()
	_room.visible = not roster.is_empty()
	_heading.text = "Room " + client.get_room_code()
	_ready_button.visible = not started
	_ready_button.set_pressed_no_signal(
		client.get_player(client.get_player_id()).get("is_ready", false)
	)
	_start.visible = client.is_authority() and not started
	_start.disabled = not roster.get("all_ready", false)
	for cell in _players.get_children():
		cell.free()
	for player: Dictionary in roster.get("players", []):
		var id: String = player["id"]
		var readiness := "ready" if player["is_ready"] else "waiting"
		_add_cell(str(player["name"]), Fish.color_of(id), HORIZONTAL_ALIGNMENT_LEFT)
		_add_cell(
			str(scores.get(id, 0)) if started else readiness,
			Color.WHITE,
			HORIZONTAL_ALIGNMENT_RIGHT
		)


func _add_cell(text: String, color: Color, alignment: HorizontalAlignment) -> void:
	var label := Label.new()
	label.text = text
	label.modulate = color
	label.horizontal_alignment = alignment
	label.size_flags_horizontal = Control.SIZE_EXPAND_FILL
	label.text_overrun_behavior = TextServer.OVERRUN_TRIM_ELLIPSIS
	_players.add_child(label)


func _on_join_pressed() -> void:
	var player_name := _name.text if _name.text else "Fish%d" % randi_range(10, 99)
	join_requested.emit(player_name, _code.text)
