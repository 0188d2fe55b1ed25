# gdlint: disable=max-public-methods
class_name TickfishLdn
extends TickfishNode
## A virtual LAN, on a RyuLDN server.
##
## To host: [method open_access_point], then [method create_network]. To join:
## [method open_station], [method scan], then [method join_network]. Both finish with
## [signal network_joined] or [signal request_failed]. The game then talks through sockets.

## The server has accepted this client. Commands need not wait for this.
signal connected(mac_address: String)
## The link is down, and any network has been left. The client dials again by itself.
signal reconnecting(attempt: int, delay_ms: int, reason: Dictionary)
## The last signal.
signal disconnected(reason: Dictionary)
signal scan_result(networks: Array)
signal network_joined(network: Dictionary, ipv4_address: String, is_host: bool)
signal network_updated(network: Dictionary)
signal network_left(reason: String)
signal node_joined(node: Dictionary)
signal node_left(node: Dictionary)
## The accept policy turned this node away.
signal node_filtered(node: Dictionary)
signal request_failed(request: String, code: String, message: String)
signal decode_failed(packet_id: int, size: int)

const Socket := preload("ldn_socket.gd")

const MAX_SOCKET_NUMBER := 0x7fff
const MAX_DATAGRAM_BYTES := 131039

## The LDN server's WebSocket, or a gateway's.
@export var url := "ws://127.0.0.1:3536/ldn"
## Scans list only the networks that have this id.
@export var game_id := 1
## Any phrase. Scans list only the networks whose host had the same one.
@export var passphrase := ""

## The current network, or empty: [code]session_id[/code], [code]nodes[/code],
## [code]advertise_data[/code] and more. Each node has an [code]ipv4_address[/code] and a
## [code]user_name[/code].
var network := {}

var _sockets: Dictionary[int, Socket] = {}
var _last_number := 0


## Starts connecting. A failure arrives as [signal reconnecting] or [signal disconnected].
func connect_to_server() -> Error:
	return _open("ldn.open", url, {"passphrase": passphrase})


## Leaves any network, and closes every socket and the connection. No signal follows.
func close() -> void:
	super()
	network = {}
	for socket: Socket in _sockets.values():
		socket.handle_report({"state": "closed"})
	_sockets.clear()


func open_access_point() -> Error:
	return _call("ldn.openAccessPoint")


## [param settings] may hold [code]node_count_max[/code], [code]scene_id[/code] and
## [code]local_communication_version[/code]. A [code]session_id[/code] of 32 hex digits makes a
## private network, which players can join without a scan.
func create_network(user_name: String, settings := {}) -> Error:
	var request := _camel_keys(settings).merged({"userName": user_name}).merged(_game())
	var is_private := request.has("sessionId")
	return _call("ldn.createNetworkPrivate" if is_private else "ldn.createNetwork", [request])


func destroy_network() -> Error:
	return _call("ldn.destroyNetwork")


func close_access_point() -> Error:
	return _call("ldn.closeAccessPoint")


func open_station() -> Error:
	return _call("ldn.openStation")


## [param filter] may hold [code]scene_id[/code] and [code]session_id[/code].
func scan(filter := {}) -> Error:
	return _call("ldn.scan", [_camel_keys(filter).merged(_game())])


## Joins a network from [signal scan_result]. The version must be the host's.
func join_network(found: Dictionary, user_name: String, version := 0) -> Error:
	var identity := {"sessionId": found.get("session_id"), "sceneId": found.get("scene_id", 0)}
	var request := {"userName": user_name, "localCommunicationVersion": version}
	return _call("ldn.connect", [identity.merged(_game()), request])


func join_private_network(session_id: String, user_name: String, version := 0) -> Error:
	var request := {"userName": user_name, "localCommunicationVersion": version}
	return _call("ldn.connectPrivate", [request.merged({"sessionId": session_id})])


func leave_network() -> Error:
	return _call("ldn.disconnect")


func close_station() -> Error:
	return _call("ldn.closeStation")


## Removes the station at that address.
func reject(address: String) -> Error:
	return _call("ldn.reject", [address])


## Up to 384 bytes that scans and members see.
func set_advertise_data(data: PackedByteArray) -> Error:
	return _call("ldn.setAdvertiseData", [data.hex_encode()])


## "AcceptAll", "RejectAll", "BlackList" or "WhiteList".
func set_station_accept_policy(policy: String) -> Error:
	return _call("ldn.setStationAcceptPolicy", [policy])


func add_accept_filter_entry(mac_address: String) -> Error:
	return _call("ldn.addAcceptFilterEntry", [mac_address])


func clear_accept_filter() -> Error:
	return _call("ldn.clearAcceptFilter")


## Changes [member passphrase] while connected.
func change_passphrase(phrase: String) -> Error:
	passphrase = phrase
	return _call("ldn.setPassphrase", [phrase])


## A UDP socket on that port, or on a free one. It may be made before there is a network.
func bind_udp(port := 0) -> TickfishUdp:
	return TickfishUdp.new(_open_socket("ldn.udp", [port]))


## A TCP listener on that port.
func listen_tcp(port: int) -> TickfishListener:
	return TickfishListener.new(_open_socket("ldn.listen", [port]))


## A TCP stream to that address. What is written to it waits until it connects.
func connect_tcp(address: String, port: int) -> TickfishStream:
	return TickfishStream.new(_open_socket("ldn.dial", [address, port]))


## "None", "Initialized", "AccessPointOpened", "AccessPointCreated", "StationOpened" or
## "StationConnected".
func get_state() -> String:
	return _status.get("state", "None")


## This node's address in the network, or empty.
func get_ipv4_address() -> String:
	return _status.get("ipv4_address", "")


func get_broadcast_address() -> String:
	return _status.get("broadcast_address", "")


func get_mac_address() -> String:
	return _status.get("mac_address", "")


func _game() -> Dictionary:
	return {"localCommunicationId": String.num_uint64(game_id, 16)}


func _open_socket(call_name: String, arguments: Array) -> Socket:
	_last_number = _last_number % MAX_SOCKET_NUMBER + 1
	while _sockets.has(_last_number):
		_last_number = _last_number % MAX_SOCKET_NUMBER + 1
	var socket := Socket.new(_last_number, _call, _write_socket)
	if _call(call_name, [_last_number] + arguments) == OK:
		_sockets[_last_number] = socket
	else:
		socket.handle_report({"state": "closed", "error": last_error})
	return socket


## [param address] is a number. A stream has none, and needs no network to queue its bytes.
func _write_socket(number: int, address: int, port: int, data: PackedByteArray) -> Error:
	if port > 0 and data.size() > MAX_DATAGRAM_BYTES:
		return _refuse("PayloadTooLarge", "A datagram holds %d bytes." % MAX_DATAGRAM_BYTES)
	var error := _admit("ldn.send" if port > 0 else "", data.size())
	if error == OK:
		var body := PackedInt32Array([address, port]).to_byte_array() + data
		_bridge.write(Bridge.Command.SOCKET, 0, number, body)
	return error


func _before_exchange() -> void:
	for socket: Socket in _sockets.values():
		socket.flush()


func _handle_data(
	kind: int, _flags: int, number: int, batch: PackedByteArray, from: int, to: int
) -> void:
	if kind == Bridge.Event.SOCKET and _sockets.has(number):
		var address := batch.decode_u32(from)
		_sockets[number].handle_data(address, batch.decode_u32(from + 4), batch.slice(from + 8, to))


func _handle_event(event: Dictionary) -> void:
	for found: Dictionary in event.get(
		"networks", [event["network"]] if "network" in event else []
	):
		_decode_network(found)
	var type: String = event["type"]
	match type:
		"LdnStatus":
			_set_status(event)
			network = event.get("network", {})
		"LdnSocket":
			_handle_socket(event)
		"LdnReady":
			_announce(&"connected", event)
		"LdnDisconnected":
			# Closed first, so that a handler can connect again.
			close()
			_announce(&"disconnected", event)
		_:
			_announce(type.trim_prefix("Ldn").to_snake_case(), event)


func _handle_socket(report: Dictionary) -> void:
	var number: int = report["socket"]
	if not _sockets.has(number) and report.has("listener"):
		_sockets[number] = Socket.new(number, _call, _write_socket)
		var listener: Socket = _sockets.get(report["listener"])
		if listener == null or listener.state == "closed":
			_sockets[number].close()
		else:
			listener.accepted.append(_sockets[number])
	if _sockets.has(number):
		_sockets[number].handle_report(report)
	if report["state"] == "closed":
		_sockets.erase(number)


func _handle_fault(reason: Dictionary) -> void:
	_handle_event({"type": "LdnDisconnected", "reason": reason})


## These two fields travel as hex.
static func _decode_network(found: Dictionary) -> void:
	var id := str(found["local_communication_id"]).hex_decode()
	id.reverse()
	found["local_communication_id"] = id.decode_s64(0)
	found["advertise_data"] = str(found["advertise_data"]).hex_decode()
