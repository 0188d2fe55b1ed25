class_name TickfishStream
extends RefCounted
## A TCP stream on the virtual LAN. It closes when nothing refers to it.
##
## A script cannot implement [StreamPeer], so each direction is a [StreamPeer] of its own.
## [codeblock]
## stream.output.put_u32(7)
## if stream.input.get_available_bytes() >= 4:
##     print(stream.input.get_u32())
## [/codeblock]

const Socket := preload("ldn_socket.gd")

## What has arrived. It can still be read after the stream ends.
var input: StreamPeer:
	get:
		return _socket.input
## What to send. Each poll takes as much of it as the peer has room for.
var output: StreamPeer:
	get:
		return _socket.output

var _socket: Socket


func _init(socket: Socket) -> void:
	_socket = socket


func _notification(what: int) -> void:
	if what == NOTIFICATION_PREDELETE:
		_socket.close()


func get_status() -> StreamPeerTCP.Status:
	if _socket.state == "connecting":
		return StreamPeerTCP.STATUS_CONNECTING
	if _socket.state == "connected":
		return StreamPeerTCP.STATUS_CONNECTED
	return StreamPeerTCP.STATUS_NONE if get_error().is_empty() else StreamPeerTCP.STATUS_ERROR


## Why the stream failed: a [code]kind[/code] and a [code]message[/code]. Or empty.
func get_error() -> Dictionary:
	return _socket.report.get("error", {})


func get_connected_host() -> String:
	var peer: Dictionary = _socket.report.get("peer", {})
	return peer.get("address", "")


func get_connected_port() -> int:
	var peer: Dictionary = _socket.report.get("peer", {})
	return peer.get("port", 0)


## How much of [member output] still waits. Stop writing while it is large.
func get_unsent_bytes() -> int:
	return _socket.output.get_size()


## Whether the peer will send no more.
func is_finished() -> bool:
	return _socket.report.get("finished", false)


## Tells the peer that nothing follows what has been written.
func shutdown() -> void:
	_socket.shut_down()


## What has been written is still delivered.
func close() -> void:
	_socket.close()
