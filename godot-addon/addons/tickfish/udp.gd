class_name TickfishUdp
extends MultiplayerPeerExtension
## A UDP socket on the virtual LAN, used like [PacketPeerUDP]. Get one from
## [method TickfishLdn.bind_udp]. It closes when nothing refers to it.
##
## It is only a [PacketPeer]. Its base class is the one kind of those that a script can implement.

const Socket := preload("ldn_socket.gd")

var _socket: Socket
var _to_address := 0
var _to_port := 0
var _from_address := 0
var _from_port := 0


func _init(socket: Socket) -> void:
	_socket = socket
	socket.is_udp = true


func _notification(what: int) -> void:
	if what == NOTIFICATION_PREDELETE:
		_socket.close()


## Where [method PacketPeer.put_packet] sends. 255.255.255.255 reaches everyone, this node too.
func set_dest_address(address: String, port: int) -> Error:
	if not address.is_valid_ip_address() or ":" in address or port < 1 or port > 0xffff:
		return ERR_INVALID_PARAMETER
	_to_address = 0
	for part in address.split("."):
		_to_address = _to_address << 8 | part.to_int()
	_to_port = port
	return OK


## Who sent the last packet that was taken.
func get_packet_ip() -> String:
	var at := _from_address
	return "%d.%d.%d.%d" % [at >> 24, at >> 16 & 0xff, at >> 8 & 0xff, at & 0xff]


func get_packet_port() -> int:
	return _from_port


## 0 until the bridge has answered.
func get_local_port() -> int:
	return _socket.report.get("port", 0)


## How many datagrams made way for newer ones because nothing read them.
func get_dropped_count() -> int:
	return _socket.report.get("dropped", 0)


## Why the socket could not be bound: a [code]kind[/code] and a [code]message[/code]. Or empty.
func get_error() -> Dictionary:
	return _socket.report.get("error", {})


func _put_packet_script(buffer: PackedByteArray) -> Error:
	return _socket.send_datagram(_to_address, _to_port, buffer) if _to_port else ERR_UNCONFIGURED


func _get_packet_script() -> PackedByteArray:
	if _socket.datagrams.is_empty():
		return PackedByteArray()
	var datagram := _socket.take_datagram()
	_from_address = datagram[0]
	_from_port = datagram[1]
	return datagram[2]


func _get_available_packet_count() -> int:
	return _socket.datagrams.size()


func _get_max_packet_size() -> int:
	return TickfishLdn.MAX_DATAGRAM_BYTES


func _close() -> void:
	_socket.close()
