extends RefCounted
## The engine's end of one socket in the bridge: its buffers, and the last report on it.

## Past this much unread data, delivery pauses and the bridge's own bound takes over.
const PAUSE_AT_BYTES := 1024 * 1024
## How far writing may run ahead of what the stream has taken.
const WINDOW_BYTES := 1024 * 1024
const DATAGRAM_OVERHEAD_BYTES := 64

var state := "connecting"
var report := {}
## Each is an address, a port and bytes.
var datagrams: Array[Array] = []
var input := StreamPeerBuffer.new()
var output := StreamPeerBuffer.new()
var accepted: Array[RefCounted] = []
var is_udp := false

var _number: int
var _call: Callable
var _write: Callable
var _datagram_bytes := 0
var _written := 0
var _paused := false
## The call that follows the last byte of the output.
var _ending := ""


func _init(number: int, call_bridge: Callable, write: Callable) -> void:
	_number = number
	_call = call_bridge
	_write = write


func send_datagram(address: int, port: int, data: PackedByteArray) -> Error:
	return ERR_UNCONFIGURED if state == "closed" else _write.call(_number, address, port, data)


func take_datagram() -> Array:
	var datagram: Array = datagrams.pop_front()
	var data: PackedByteArray = datagram[2]
	_datagram_bytes -= data.size() + DATAGRAM_OVERHEAD_BYTES
	return datagram


func shut_down() -> void:
	if state != "closed":
		_ending = "ldn.shutdown"


func close() -> void:
	if state != "closed":
		_ending = "ldn.closeSocket"
	state = "closed"
	for waiting in accepted:
		waiting.call(&"close")
	accepted.clear()
	# At once, so that the port can be bound again by the next call.
	flush()


func handle_report(latest: Dictionary) -> void:
	report = latest
	if latest["state"] == "closed":
		_ending = ""
		output.clear()
	if state != "closed":
		state = latest["state"]


func handle_data(address: int, port: int, data: PackedByteArray) -> void:
	if is_udp:
		datagrams.append([address, port, data])
		_datagram_bytes += data.size() + DATAGRAM_OVERHEAD_BYTES
	else:
		input.data_array = input.data_array.slice(input.get_position()) + data


## Hands the bridge what it has room for.
func flush() -> void:
	if state == "closed" and _ending.is_empty():
		return
	var full := _datagram_bytes + input.get_available_bytes() >= PAUSE_AT_BYTES
	if full != _paused:
		_paused = full
		_call.call("ldn.pause", [_number, full])
	var room: int = WINDOW_BYTES - (_written - report.get("sent", 0))
	if output.get_size() > 0 and room > 0:
		var piece := output.data_array.slice(0, room)
		if _write.call(_number, 0, 0, piece) == OK:
			_written += piece.size()
			output.data_array = output.data_array.slice(piece.size())
			output.seek(output.get_size())
	if output.get_size() == 0 and not _ending.is_empty():
		_call.call(_ending, [_number])
		_ending = ""
