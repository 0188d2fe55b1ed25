extends RefCounted
## Times the receiving of the same frames by the addon and by a plain WebSocketPeer.
## Driven by probes/godot.ts.

var _client := TickfishClient.new()
var _socket := WebSocketPeer.new()
var _reader := StreamPeerBuffer.new()
var _count := 0
var _checksum := 0
var _last: Variant


func open(parent: Node, url: String, format: String) -> void:
	_client.url = url + "/addon"
	_client.game_data_format = format
	_client.options = {
		"heartbeat_interval_ms": 0, "stats_interval_ms": 0, "max_frames_per_poll": 64
	}
	_client.game_data.connect(_handle)
	_client.game_data_binary.connect(_handle)
	parent.add_child(_client)
	_client.connect_to_server()
	_client.join_room("bench")
	await _client.room_joined
	_client.auto_poll = false
	_reader.big_endian = true
	_socket.inbound_buffer_size = 1 << 20
	_socket.connect_to_url(url + "/plain")
	while _socket.get_ready_state() != WebSocketPeer.STATE_OPEN:
		await _frame()


func close() -> void:
	_client.free()


## Microseconds a message: for the addon, for the baseline, and for only building the value.
## Empty if the first two disagree.
func measure(messages: int) -> Array[float]:
	_socket.send_text(str(messages))
	while _socket.get_available_packet_count() < messages:
		await _frame()
	var addon := await _time(_client.poll, messages)
	var checksum := _checksum
	var plain := await _time(_drain_socket, messages)
	if checksum != _checksum:
		return []
	return [addon, plain, await _time(_build.bind(var_to_bytes(_last), messages), messages)]


func _time(receive: Callable, messages: int) -> float:
	var spent := 0
	_count = 0
	_checksum = 0
	while _count < messages:
		await _frame()
		var before := -1
		while before < _count and _count < messages:
			before = _count
			var start := Time.get_ticks_usec()
			receive.call()
			spent += Time.get_ticks_usec() - start
	return float(spent) / messages


func _build(variant: PackedByteArray, messages: int) -> void:
	for _message in messages:
		_last = variant.decode_var(0)
	_count = messages


func _frame() -> void:
	await _client.get_tree().process_frame
	_socket.poll()


func _handle(from_player: String, data: Variant) -> void:
	_count += 1
	_last = data
	_checksum += from_player.unicode_at(0) + int(data["tick"] if data is Dictionary else data[0])


## What a game would write by hand. It checks nothing, and its JSON ints become floats.
func _drain_socket() -> void:
	while _socket.get_available_packet_count() > 0:
		var packet := _socket.get_packet()
		if _socket.was_string_packet():
			var message: Dictionary = JSON.parse_string(packet.get_string_from_utf8())
			if message["type"] == "GameData":
				_handle(message["data"]["from_player"], message["data"]["data"])
			continue
		_reader.data_array = packet
		var envelope: Dictionary = _unpack()
		var payload: Variant = envelope["payload"]
		if _client.game_data_format == "message_pack":
			_reader.data_array = payload
			payload = _unpack()
		_handle(envelope["from_player"].hex_encode(), payload)


## Only as much of MessagePack as these frames use.
func _unpack() -> Variant:
	var marker := _reader.get_u8()
	var value: Variant = marker
	if marker < 0x80:
		pass
	elif marker < 0x90:
		value = {}
		for _entry in marker & 15:
			var key: Variant = _unpack()
			value[key] = _unpack()
	elif marker < 0xa0:
		value = []
		for _item in marker & 15:
			value.append(_unpack())
	elif marker < 0xc0 or marker == 0xd9:
		value = _reader.get_utf8_string(marker & 31 if marker < 0xc0 else _reader.get_u8())
	elif marker == 0xcb:
		value = _reader.get_double()
	elif marker <= 0xc5:
		value = _reader.get_data(_reader.get_u8() if marker == 0xc4 else _reader.get_u16())[1]
	else:
		value = _reader.get_u8() if marker == 0xcc else _reader.get_u16()
	return value
