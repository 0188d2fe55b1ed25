class_name TickfishMultiplayerPeer
extends MultiplayerPeerExtension
## Runs [code]@rpc[/code], [MultiplayerSpawner] and [MultiplayerSynchronizer] in a room.
##
## The room's authority is peer 1. Every other player's peer id follows from their player id, so
## one who resumes gets the same id back. To the game, that player leaves and then joins late.
## [codeblock]
## var peer := TickfishMultiplayerPeer.new()
## if peer.attach(client) == OK:
##     multiplayer.multiplayer_peer = peer
## [/codeblock]

const Session := preload("peer_session.gd")

## How long the other peers wait for peer 1, at first and after it drops. Set it before
## [method attach].
var host_timeout_ms := 30000

var _session := Session.new()
var _target := 0
var _channel := 0
var _mode := TRANSFER_MODE_RELIABLE


func _init() -> void:
	_session.peer_added.connect(_on_peer_added)
	_session.peer_dropped.connect(_on_peer_dropped)


func _notification(what: int) -> void:
	if what == NOTIFICATION_PREDELETE:
		_session.close()


## Starts on a client that is in a room and has [member TickfishClient.mesh] on. From then on, use
## [method SceneMultiplayer.send_bytes] in place of the client's own mesh methods.
func attach(client: TickfishClient) -> Error:
	if _session.status != CONNECTION_DISCONNECTED:
		return ERR_ALREADY_IN_USE
	if not client.mesh or client.roster.get("role") != "player":
		push_error("tickfish: attach needs a client with mesh on, after its room_joined signal.")
		return ERR_UNCONFIGURED
	_session.start(client, host_timeout_ms)
	return OK


## The id of the player behind a peer id, or empty.
func get_player_id(peer_id: int) -> String:
	return _session.player_of(peer_id)


func _on_peer_added(id: int) -> void:
	peer_connected.emit(id)


func _on_peer_dropped(id: int) -> void:
	peer_disconnected.emit(id)


func _poll() -> void:
	_session.poll()


func _close() -> void:
	_session.close()


func _disconnect_peer(id: int, _force: bool) -> void:
	_session.expel(id)


func _put_packet_script(buffer: PackedByteArray) -> Error:
	if buffer.size() > Session.MAX_PACKET_BYTES:
		return ERR_INVALID_PARAMETER
	if _target > 0:
		return _session.send_data(_target, _mode, _channel, buffer)
	var result := OK
	for id in _session.peer_ids():
		var error := OK if id == -_target else _session.send_data(id, _mode, _channel, buffer)
		result = result if error == OK else error
	return result


func _get_packet_script() -> PackedByteArray:
	var packet: Session.Packet = _session.packets.pop_back()
	return PackedByteArray() if packet == null else packet.body


func _get_available_packet_count() -> int:
	return _session.packets.size()


func _get_packet_peer() -> int:
	return 0 if _session.packets.is_empty() else _session.packets[-1].peer


func _get_packet_channel() -> int:
	return 0 if _session.packets.is_empty() else _session.packets[-1].channel


func _get_packet_mode() -> TransferMode:
	return _mode if _session.packets.is_empty() else _session.packets[-1].type as TransferMode


func _get_max_packet_size() -> int:
	return Session.MAX_PACKET_BYTES


func _get_connection_status() -> ConnectionStatus:
	return _session.status


func _get_unique_id() -> int:
	return _session.unique_id


func _is_server() -> bool:
	return _session.unique_id == Session.HOST


func _is_server_relay_supported() -> bool:
	return false


func _set_target_peer(id: int) -> void:
	_target = id


func _set_transfer_channel(channel: int) -> void:
	_channel = channel


func _get_transfer_channel() -> int:
	return _channel


func _set_transfer_mode(mode: TransferMode) -> void:
	_mode = mode


func _get_transfer_mode() -> TransferMode:
	return _mode


func _set_refuse_new_connections(refuse: bool) -> void:
	_session.refusing = refuse


func _is_refusing_new_connections() -> bool:
	return _session.refusing
