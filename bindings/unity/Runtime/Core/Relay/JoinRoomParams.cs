namespace Tickfish
{
    /// <summary>A request for a seat.</summary>
    public sealed class JoinRoomParams
    {
        public JoinRoomParams(string gameName, string playerName)
        {
            GameName = gameName;
            PlayerName = playerName;
        }

        public string GameName { get; set; }
        public string PlayerName { get; set; }
        /// <summary>
        /// Without a code the server makes a room. An unknown code makes one too, unless <see cref="JoinOnly"/>.
        /// </summary>
        public string RoomCode { get; set; }
        /// <summary>Counts only when the room is made.</summary>
        public int? MaxPlayers { get; set; }
        /// <summary>Counts only when the room is made.</summary>
        public bool? SupportsAuthority { get; set; }
        /// <summary>"tcp", "udp", "websocket" or "auto".</summary>
        public string RelayTransport { get; set; }
        /// <summary>Protects the room that this join makes, or opens a protected one.</summary>
        public string Password { get; set; }
        /// <summary>Fail with ROOM_NOT_FOUND in place of making the room, so that a mistyped code is noticed.</summary>
        public bool JoinOnly { get; set; }

        internal JsonObject ToOptions() => new JsonObject
        {
            ["gameName"] = GameName,
            ["playerName"] = PlayerName,
            ["roomCode"] = RoomCode,
            ["maxPlayers"] = MaxPlayers,
            ["supportsAuthority"] = SupportsAuthority,
            ["relayTransport"] = RelayTransport,
            ["password"] = Password,
            ["joinOnly"] = JoinOnly,
        };
    }
}
