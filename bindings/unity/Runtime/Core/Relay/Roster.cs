using System.Collections.Generic;

namespace Tickfish
{
    /// <summary>The room. A change makes a new object, so comparing references tells whether it changed.</summary>
    public sealed class Roster : BridgeObject
    {
        public string RoomId => Text();
        public string RoomCode => Text();
        public string GameName => Text();
        /// <summary>This client's own id, as a player or as a spectator.</summary>
        public string SelfId => Text();
        /// <summary>"player" or "spectator".</summary>
        public string Role => Text();
        /// <summary>"waiting", "lobby" or "finalized".</summary>
        public string LobbyState => Text();
        public IReadOnlyList<PlayerInfo> Players => Many(() => new PlayerInfo());
        public IReadOnlyList<SpectatorInfo> Spectators => Many(() => new SpectatorInfo());
        /// <summary>The id of the player who holds authority, or null.</summary>
        public string Authority => Text();
        public bool AllReady => Flag();
    }

    /// <summary>A player. The roster gives only the first four properties.</summary>
    public sealed class PlayerInfo : BridgeObject
    {
        public string Id => Text();
        public string Name => Text();
        public bool IsAuthority => Flag();
        public bool IsReady => Flag();
        public string ConnectedAt => Text();
        public ConnectionInfo ConnectionInfo => One(() => new ConnectionInfo());
        public long Epoch => Long();
        public long Seq => Long();
    }

    /// <summary>Someone who watches the room.</summary>
    public sealed class SpectatorInfo : BridgeObject
    {
        public string Id => Text();
        public string Name => Text();
        public string ConnectedAt => Text();
    }
}
