extends Node
## Runs the GDScript that a test sends it, inside the game. See rig.ts.

## What has happened since the last reset: each entry is a name and its arguments.
var heard := []
## Whatever a test wants to keep between its steps.
var kept := {}

var _socket := WebSocketPeer.new()


func _ready() -> void:
	process_mode = PROCESS_MODE_ALWAYS
	_socket.inbound_buffer_size = 1 << 22
	_socket.outbound_buffer_size = 1 << 22
	_socket.connect_to_url(OS.get_cmdline_user_args()[0])


func _process(_delta: float) -> void:
	_socket.poll()
	if _socket.get_ready_state() == WebSocketPeer.STATE_CLOSED:
		get_tree().quit()
	while _socket.get_available_packet_count() > 0:
		_run(_socket.get_packet().get_string_from_utf8())


## Notes every signal that the object declares in a script, or those named.
func listen(source: Object, names := []) -> void:
	if names.is_empty():
		for declared: Dictionary in source.get_script().get_script_signal_list():
			if declared["name"] not in ["event_received", "leaving"]:
				names.append(declared["name"])
	for signal_name: String in names:
		source.connect(
			signal_name, func(...arguments: Array) -> void: heard.append([signal_name] + arguments)
		)


## The arguments of each time that this was heard.
func all(signal_name: String) -> Array:
	var entries := heard.filter(func(entry: Array) -> bool: return entry[0] == signal_name)
	return entries.map(func(entry: Array) -> Array: return entry.slice(1))


## Adds a node with those properties, and listens to it.
func add(node: Node, properties: Dictionary) -> Node:
	for property: String in properties:
		node.set(property, properties[property])
	add_child(node)
	listen(node)
	return node


@rpc("any_peer", "reliable")
func reliable(value: Variant) -> void:
	heard.append(["reliable", multiplayer.get_remote_sender_id(), value])


@rpc("any_peer", "unreliable")
func unreliable(value: Variant) -> void:
	heard.append(["unreliable", multiplayer.get_remote_sender_id(), value])


@rpc("any_peer", "unreliable_ordered", "call_remote", 2)
func ordered(value: Variant) -> void:
	heard.append(["ordered", multiplayer.get_remote_sender_id(), value])


func _run(source: String) -> void:
	var script := GDScript.new()
	script.source_code = source
	var answer := {"error": "The script does not compile."}
	if script.reload() == OK:
		var step: Object = script.new()
		answer = {"value": await step.call(&"run", self)}
	_socket.send_text(JSON.stringify(answer, "", false, true))
