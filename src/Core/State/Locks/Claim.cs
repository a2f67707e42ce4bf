using VBackup.Core.Platform.Files;

namespace VBackup.Core.State.Locks;

internal enum ClaimKind
{
    /// <summary>A job's state and undo log.</summary>
    Job,

    /// <summary>A real path of this machine, with all that lies below it.</summary>
    Folder,

    /// <summary>The address of a remote copy, with all that lies below it.</summary>
    Destination,

    /// <summary>A container, by its name.</summary>
    Container,

    /// <summary>One of the <c>max_parallel</c> places for steps with hooks on the host.</summary>
    Hooks,

    /// <summary>The use of live data, which rules out volume commands.</summary>
    LiveData,

    VolumeCommand,

    /// <summary>A job's backups, of which a restore has chosen one. It blocks nothing but pruning.</summary>
    RestorePoints,
}

/// <summary>Something that a step uses, and that other steps may have to wait for.</summary>
/// <param name="IsShared">Whether the step only reads it, so that other readers need not wait.</param>
internal sealed record Claim(ClaimKind Kind, string Name = "", bool IsShared = false)
{
    /// <summary>The name with which a step claims every container, if it cannot tell which ones it needs.</summary>
    public const string AnyContainer = "*";

    /// <remarks>Claims on <see cref="ClaimKind.Hooks"/> are counted instead.</remarks>
    public bool ConflictsWith(Claim other) => (Kind, other.Kind) switch
    {
        (ClaimKind.LiveData, ClaimKind.VolumeCommand) or (ClaimKind.VolumeCommand, ClaimKind.LiveData) => true,
        _ when Kind != other.Kind || (IsShared && other.IsShared) => false,
        (ClaimKind.Job, _) => Name == other.Name,
        (ClaimKind.Folder or ClaimKind.Destination, _) => Paths.Overlap(Name, other.Name),
        (ClaimKind.Container, _) => Name == other.Name || Name == AnyContainer || other.Name == AnyContainer,
        _ => false,
    };
}
