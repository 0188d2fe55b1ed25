namespace Tickfish
{
    /// <summary>Whether a command was queued. Its outcome comes later, as an event.</summary>
    public readonly struct CommandResult
    {
        internal CommandResult(CommandError error) => Error = error;

        public bool Ok => Error == null;

        /// <summary>Why nothing was queued, or null.</summary>
        public CommandError Error { get; }

        public override string ToString() => Error?.ToString() ?? "Ok";
    }

    /// <summary>Why a command was refused.</summary>
    public sealed class CommandError
    {
        internal CommandError(string kind, string message)
        {
            Kind = kind;
            Message = message;
        }

        /// <summary>As in TypeScript, such as "NotConnected", "NotInRoom", "SendBufferFull" or "EAGAIN".</summary>
        public string Kind { get; }

        /// <summary>Names the cause and the cure.</summary>
        public string Message { get; }

        public override string ToString() => $"{Kind}: {Message}";

        internal static CommandError From(JsonValue error) =>
            error.IsNull ? null : new CommandError(error["kind"].Text, error["message"].Text);

        internal static CommandResult Refusal(string kind, string message) =>
            new CommandResult(new CommandError(kind, message));
    }
}
