class_name TickfishListener
extends RefCounted
## Accepts TCP streams on the virtual LAN, like [TCPServer]. Get one from
## [method TickfishLdn.listen_tcp]. It stops when nothing refers to it.

const Socket := preload("ldn_socket.gd")

var _socket: Socket


func _init(socket: Socket) -> void:
	_socket = socket


func _notification(what: int) -> void:
	if what == NOTIFICATION_PREDELETE:
		_socket.close()


func is_listening() -> bool:
	return _socket.state == "listening"


func is_connection_available() -> bool:
	return not _socket.accepted.is_empty()


## Null if no connection is waiting.
func take_connection() -> TickfishStream:
	var socket: Socket = _socket.accepted.pop_front()
	return null if socket == null else TickfishStream.new(socket)


## Why it could not listen: a [code]kind[/code] and a [code]message[/code]. Or empty.
func get_error() -> Dictionary:
	return _socket.report.get("error", {})


func stop() -> void:
	_socket.close()
