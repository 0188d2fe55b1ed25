extends RefCounted
## Who is a peer of whom, for [TickfishMultiplayerPeer].
##
## A guest says HELLO until the host, peer 1, says WELCOME. The host introduces guests to each
## other only after it has sent them its spawns, so that no guest hears of a node before it exists.
## Each link has a fresh tag, so that a late packet from an earlier link is ignored.

signal peer_added(id: int)
signal peer_dropped(id: int)

## A packet is its type, its channel, its link's tag (2 bytes), a count (2 bytes) and a body.
## The types before these are the transfer modes.
enum Type { HELLO = 3, WELCOME, BYE, INTRODUCE, DISMISS }

const HOST := 1
const HEAD_BYTES := 6
const MAX_PACKET_BYTES := 4 * 1024 * 1024 - HEAD_BYTES
const HELLO_EVERY_MS := 250
const LONGEST_STEP_MS := 1000
## Reliable packets that may wait for their sender's introduction.
const MAX_HELD := 4096

var status := MultiplayerPeer.CONNECTION_DISCONNECTED
var unique_id := 0
var refusing := false
## For the engine, last first.
var packets: Array[Packet] = []

var _client: TickfishClient
var _host_player := ""
## A guest's tag with the host. The host's last tag between guests.
var _tag := 0
var _links: Dictionary[int, Link] = {}
## Everyone who has been let in, and so may come back while new connections are refused.
var _admitted: Dictionary[String, bool] = {}
## Packets, and Callables that must keep their place among them.
var _inbox := []
var _held: Array[Packet] = []
var _dropped_in_frame := -1
var _timeout_ms := 0
var _waited_ms := 0
var _polled_at := 0
var _hello_at := 0
var _host_is_away := false
## The client is reconnecting or leaving, so nothing is sent.
var _offline := false


class Link:
	var player: String
	var tag: int
	var sent := 0
	## The count of the newest ordered packet on each channel.
	var newest: Dictionary[int, int] = {}


class Packet:
	## The relay's stamp. Nothing in a packet says who sent it.
	var player: String
	var peer: int
	var type: int
	var channel: int
	var tag: int
	var count: int
	var body: PackedByteArray


func start(client: TickfishClient, timeout_ms: int) -> void:
	_client = client
	_timeout_ms = timeout_ms
	_host_player = client.get_player_id() if client.is_authority() else ""
	_polled_at = Time.get_ticks_msec()
	_offline = false
	unique_id = _id_of(client.get_player_id())
	status = MultiplayerPeer.CONNECTION_CONNECTING
	if unique_id == HOST:
		status = MultiplayerPeer.CONNECTION_CONNECTED
	_restart()
	client.peer_data.connect(_on_peer_data)
	client.event_received.connect(_on_event)
	client.leaving.connect(_on_leaving)


func poll() -> void:
	if not is_instance_valid(_client):
		close()
	elif packets.is_empty():
		_read_inbox()
		_wait_for_host()


func close() -> void:
	if is_instance_valid(_client):
		_say_goodbye()
		_client.peer_data.disconnect(_on_peer_data)
		_client.event_received.disconnect(_on_event)
		_client.leaving.disconnect(_on_leaving)
	status = MultiplayerPeer.CONNECTION_DISCONNECTED
	_client = null
	_links = {}
	_admitted = {}
	_inbox = []
	_held = []
	packets = []


func expel(id: int) -> void:
	if unique_id == HOST and _links.has(id):
		_admitted.erase(_links[id].player)
		_send(_links[id].player, Type.BYE, _links[id].tag)
		_drop(id)
	elif unique_id != HOST and id == HOST:
		_lose_host()


func peer_ids() -> Array[int]:
	return _links.keys()


func player_of(id: int) -> String:
	if id == unique_id and is_instance_valid(_client):
		return _client.get_player_id()
	return _links[id].player if _links.has(id) else ""


func send_data(id: int, mode: int, channel: int, body: PackedByteArray) -> Error:
	var link: Link = _links.get(id)
	if link == null:
		return ERR_INVALID_PARAMETER
	if mode == MultiplayerPeer.TRANSFER_MODE_UNRELIABLE_ORDERED:
		link.sent = (link.sent + 1) & 0xffff
	return _send(link.player, mode, link.tag, link.sent, body, channel)


func _id_of(player: String) -> int:
	return HOST if player == _host_player else maxi(2, player.hash() & 0x7fffffff)


func _on_peer_data(player: String, bytes: PackedByteArray, _reliable: bool, _direct: bool) -> void:
	if bytes.size() < HEAD_BYTES:
		return
	var packet := Packet.new()
	packet.player = player
	packet.type = bytes[0]
	packet.channel = bytes[1]
	packet.tag = bytes.decode_u16(2)
	packet.count = bytes.decode_u16(4)
	packet.body = bytes.slice(HEAD_BYTES)
	_inbox.append(packet)


func _on_event(event: Dictionary) -> void:
	match event["type"]:
		"Reconnecting":
			_offline = true
		"Reconnected":
			_offline = false
			_inbox.append(_restart)
		"PlayerLeft":
			_inbox.append(_handle_departure.bind(event["player_id"]))
		"PlayerReconnected":
			_inbox.append(_handle_return.bind(event["player_id"]))
		"AuthorityChanged":
			_inbox.append(_check_host)
		"RoomLeft":
			_inbox.append(_lose_host)


func _on_leaving() -> void:
	_say_goodbye()
	_offline = true
	_inbox.append(_lose_host)


## Stops before a step until the engine has read the packets that came first. Only the relay, the
## host and a guest's own goodbye can cause a stop, so that no guest can hold up the others.
func _read_inbox() -> void:
	var taken := 0
	while taken < _inbox.size() and (unique_id == HOST or not _just_dropped()):
		var packet: Packet = _inbox[taken] if _inbox[taken] is Packet else null
		var step: Callable = _inbox[taken] if packet == null else _step_of(packet)
		if step.is_valid():
			if not packets.is_empty():
				break
			step.call()
		elif packet.type < Type.HELLO:
			_handle_data(packet)
		elif packet.type == Type.HELLO and unique_id == HOST:
			_handle_hello(packet)
		taken += 1
	_inbox = _inbox.slice(taken)
	packets.reverse()


func _step_of(packet: Packet) -> Callable:
	if packet.type > Type.HELLO and packet.player == _host_player and packet.tag == _tag:
		return _handle_from_host.bind(packet)
	if packet.type == Type.BYE and unique_id == HOST and _link_of(packet) != null:
		return _drop.bind(_id_of(packet.player))
	return Callable()


## Godot frees a departed peer's nodes at the end of the frame. Nothing may respawn them sooner.
func _just_dropped() -> bool:
	return _dropped_in_frame == Engine.get_process_frames()


func _handle_data(packet: Packet) -> void:
	packet.peer = _id_of(packet.player)
	var link := _link_of(packet)
	if link == null:
		var reliable := packet.type == MultiplayerPeer.TRANSFER_MODE_RELIABLE
		if reliable and HOST not in [unique_id, packet.peer]:
			_hold(packet)
		return
	if packet.type == MultiplayerPeer.TRANSFER_MODE_UNRELIABLE_ORDERED:
		var newest: int = link.newest.get(packet.channel, packet.count)
		if (packet.count - newest) & 0x8000:
			return
		link.newest[packet.channel] = packet.count
	packets.append(packet)


func _hold(packet: Packet) -> void:
	if _held.size() == MAX_HELD:
		push_warning("tickfish: dropped %d packets from players who are not peers." % MAX_HELD)
		_held.clear()
	_held.append(packet)


## One that is ignored, or that ends its sender's old link, is followed by another.
func _handle_hello(hello: Packet) -> void:
	var id := _id_of(hello.player)
	if _link_of(hello) != null or _just_dropped() or _client.get_player(hello.player).is_empty():
		return
	if player_of(id) == hello.player:
		_drop(id)
	elif _links.has(id) or (refusing and not _admitted.has(hello.player)):
		_send(hello.player, Type.BYE, hello.tag)
	else:
		_admit(id, hello)


func _admit(id: int, hello: Packet) -> void:
	var others: Array[Link] = _links.values()
	_admitted[hello.player] = true
	_send(hello.player, Type.WELCOME, hello.tag)
	_add(id, hello.player, hello.tag)
	# The game may have turned it away at once.
	if not _links.has(id):
		return
	_tag = (_tag + 1) & 0xffff
	for other in others:
		_send(other.player, Type.INTRODUCE, other.tag, _tag, hello.player.to_ascii_buffer())
		_send(hello.player, Type.INTRODUCE, hello.tag, _tag, other.player.to_ascii_buffer())


func _handle_from_host(packet: Packet) -> void:
	var guest := packet.body.get_string_from_ascii()
	var id := _id_of(guest)
	if packet.type == Type.BYE:
		_lose_host()
	elif packet.type == Type.WELCOME and not _links.has(HOST):
		status = MultiplayerPeer.CONNECTION_CONNECTED
		_add(HOST, _host_player, _tag)
	elif packet.type == Type.DISMISS and id != HOST:
		_drop(id)
	elif packet.type == Type.INTRODUCE and id != unique_id and not _links.has(id):
		_add(id, guest, packet.count)
		var held := _held
		_held = []
		for early in held:
			if early.player != guest or _link_of(early) != null:
				_handle_data(early)


func _handle_departure(player: String) -> void:
	if player == _host_player:
		# The relay does not say whether it will be back, so its nodes stay for now.
		_host_is_away = true
	elif player_of(_id_of(player)) == player:
		_drop(_id_of(player))


func _handle_return(player: String) -> void:
	if player == _host_player:
		_restart()


## Godot cannot change who peer 1 is, so a new authority ends the session.
func _check_host() -> void:
	var connected := status == MultiplayerPeer.CONNECTION_CONNECTED
	if connected and _client.roster.get("authority", _host_player) != _host_player:
		_lose_host()


func _lose_host() -> void:
	_drop(HOST)
	close()


## Packets were lost while someone was away, so every link starts again.
func _restart() -> void:
	_tag = (_tag + randi_range(1, 0x7fff)) & 0xffff
	_host_is_away = false
	_waited_ms = 0
	_hello_at = 0
	_held = []
	for id in peer_ids():
		_drop(id)
	_check_host()


func _wait_for_host() -> void:
	var now := Time.get_ticks_msec()
	var step := mini(now - _polled_at, LONGEST_STEP_MS)
	_polled_at = now
	if unique_id == HOST or _offline or _client == null:
		return
	_waited_ms = _waited_ms + step if _host_is_away or not _links.has(HOST) else 0
	if _waited_ms > _timeout_ms:
		_lose_host()
	elif not _links.has(HOST) and now >= _hello_at:
		_hello_at = now + HELLO_EVERY_MS
		if status == MultiplayerPeer.CONNECTION_CONNECTING and not _client.is_authority():
			_host_player = _client.roster.get("authority", "")
		_send(_host_player, Type.HELLO, _tag)


func _link_of(packet: Packet) -> Link:
	var link: Link = _links.get(_id_of(packet.player))
	var fits := link != null and link.player == packet.player and link.tag == packet.tag
	return link if fits else null


func _add(id: int, player: String, tag: int) -> void:
	var link := Link.new()
	link.player = player
	link.tag = tag
	_links[id] = link
	peer_added.emit(id)


func _drop(id: int) -> void:
	var link: Link = _links.get(id)
	if link == null:
		return
	_links.erase(id)
	_dropped_in_frame = Engine.get_process_frames()
	packets = packets.filter(func(packet: Packet) -> bool: return packet.peer != id)
	if unique_id == HOST:
		for other: Link in _links.values():
			_send(other.player, Type.DISMISS, other.tag, 0, link.player.to_ascii_buffer())
	peer_dropped.emit(id)


func _say_goodbye() -> void:
	if unique_id != HOST:
		_send(_host_player, Type.BYE, _tag)
		return
	for link: Link in _links.values():
		_send(link.player, Type.BYE, link.tag)


func _send(
	player: String, type: int, tag: int, count := 0, body := PackedByteArray(), channel := 0
) -> Error:
	if _offline or not is_instance_valid(_client):
		return OK
	var head := PackedByteArray([type, channel, tag & 0xff, tag >> 8, count & 0xff, count >> 8])
	var reliable := type >= MultiplayerPeer.TRANSFER_MODE_RELIABLE
	var error := _client.send_to(player, head + body, reliable)
	# A player who is away starts afresh on returning, and so misses nothing.
	return OK if error == ERR_DOES_NOT_EXIST else error
