extends Node2D
## Pearl Rush: a lobby, and then a race for pearls. The room's maker is peer 1 and keeps the score.

const Fish := preload("fish.gd")
const Lobby := preload("lobby.gd")
const FISH_SCENE := preload("fish.tscn")
const REACH := 34.0
const PEARL_AREA := Rect2(300, 60, 600, 380)

## By player id, so that a score outlives a dropped link.
@export var scores := {}:
	set(value):
		scores = value
		if is_node_ready():
			_lobby.show_room(client, scores)

var peer := TickfishMultiplayerPeer.new()

@onready var client: TickfishClient = $Client
@onready var _lobby: Lobby = $Lobby
@onready var _fishes: Node2D = $Fishes
@onready var _pearl: Node2D = $Pearl
@onready var _spawner: MultiplayerSpawner = $Spawner


func _ready() -> void:
	_spawner.spawn_function = _make_fish
	multiplayer.peer_connected.connect(_on_peer_connected)
	multiplayer.peer_disconnected.connect(_on_peer_disconnected)
	multiplayer.server_disconnected.connect(_leave.bind("The host has left."))
	multiplayer.connection_failed.connect(_leave.bind("That room has no host."))


func _physics_process(_delta: float) -> void:
	_pearl.visible = client.roster.get("lobby_state") == "finalized"
	if not _pearl.visible or not client.is_authority():
		return
	for fish: Fish in _fishes.get_children():
		if fish.position.distance_to(_pearl.position) < REACH:
			scores = scores.merged({fish.player_id: scores.get(fish.player_id, 0) + 1}, true)
			_pearl.position = PEARL_AREA.position + PEARL_AREA.size * Vector2(randf(), randf())
			announce_catch.rpc(fish.player_id)


func join(player_name: String, room_code: String) -> void:
	client.connect_to_server()
	client.join_room(player_name, room_code)
	_lobby.say("Joining...")


@rpc("authority", "call_local", "reliable")
func announce_catch(player_id: String) -> void:
	_lobby.say("%s found a pearl." % client.get_player(player_id).get("name", "Someone"))


func _on_room_joined(_event: Dictionary) -> void:
	peer.attach(client)
	multiplayer.multiplayer_peer = peer
	_lobby.say("Arrow keys or the mouse swim. Space blows bubbles.")
	_on_peer_connected(peer.get_unique_id())


func _on_peer_connected(id: int) -> void:
	if multiplayer.is_server():
		var player := client.get_player(peer.get_player_id(id))
		_spawner.spawn({"peer": id, "id": peer.get_player_id(id), "name": player.get("name", "")})


func _on_peer_disconnected(id: int) -> void:
	var fish := _fishes.get_node_or_null(str(id))
	if fish != null and multiplayer.is_server():
		fish.queue_free()


func _make_fish(owned_by: Dictionary) -> Node:
	var fish: Fish = FISH_SCENE.instantiate()
	var id: int = owned_by["peer"]
	fish.name = str(id)
	fish.player_id = owned_by["id"]
	fish.player_name = owned_by["name"]
	fish.set_multiplayer_authority(id)
	return fish


## Plain game data, which a JavaScript player or a bot can send too.
func _on_game_data(from_player: String, data: Variant) -> void:
	if data is Dictionary and data.get("say") is String:
		_lobby.say("%s: %s" % [client.get_player(from_player).get("name"), data["say"]])


func _on_roster_changed() -> void:
	_lobby.show_room(client, scores)


func _on_room_join_failed(reason: String, _error_code: String) -> void:
	_lobby.say(reason)


func _on_reconnecting(_attempt: int, _delay_ms: int, _reason: Dictionary) -> void:
	_lobby.say("Reconnecting...")


func _on_reconnected(_event: Dictionary) -> void:
	_lobby.say("Back in the room.")


func _on_disconnected(reason: Dictionary) -> void:
	_leave(str(reason["message"]))


func _leave(why: String) -> void:
	peer.close()
	multiplayer.set_deferred(&"multiplayer_peer", OfflineMultiplayerPeer.new())
	client.close()
	scores = {}
	for fish in _fishes.get_children():
		fish.queue_free()
	_lobby.say(why)
