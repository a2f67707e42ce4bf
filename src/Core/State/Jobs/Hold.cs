using System.Collections.Immutable;
using System.Text.Json.Serialization;
using VBackup.Core.Platform.JsonFiles;

namespace VBackup.Core.State.Jobs;

/// <summary>Why a guard has placed a <see cref="Hold"/>. The names are stored in files.</summary>
internal enum HoldCause
{
    /// <summary>A source has under half of what it had.</summary>
    Shrunk,

    /// <summary>Many files of a source have turned into random bytes, as after ransomware.</summary>
    Scrambled,

    /// <summary>
    /// A destination that this machine had no record of holds other data than the sources, as on a new machine.
    /// </summary>
    UnlikeCopy,

    /// <summary>The job's key does not open its earlier archives.</summary>
    KeyChanged,

    /// <summary>The job's state was damaged, or a restore may have left the sources half done.</summary>
    Distrusted,

    /// <summary>A check has found a repository damaged.</summary>
    Damaged,

    /// <summary>A backup into a repository was begun, and was not both committed and pruned.</summary>
    Unfinished,

    /// <summary>The job's data has yet to be compared with what the destination holds.</summary>
    NotCompared,

    /// <summary>The store was started afresh, so the destination may hold the only backups from before.</summary>
    StoreLost,

    /// <summary>The destination holds files that vbackup can neither account for nor age out.</summary>
    UnknownFiles,

    /// <summary>The destination holds another repository than the store.</summary>
    OtherRepository,
}

/// <summary>What a hold forbids.</summary>
[Flags]
internal enum Forbidden
{
    /// <summary>Removing the held backups: from the store, or from the destination that the hold is on.</summary>
    Deleting = 1,

    /// <summary>Writing over the files of a mirror, which keeps no earlier versions.</summary>
    Overwriting = 2,

    /// <summary>Sending the store to any destination.</summary>
    Sending = 4,
}

/// <summary>How a hold ends.</summary>
internal enum Release
{
    /// <summary>The user passes <c>--accept-changes</c> to the step that the hold is on.</summary>
    Acceptance,

    /// <summary>A verification of the place passes.</summary>
    Verification,

    /// <summary>The next step of its kind succeeds.</summary>
    Success,
}

/// <summary>A guard's standing order not to prune, delete or send.</summary>
/// <param name="Reason">What the guard found, as a clause for messages.</param>
/// <param name="Destination">The destination of the sync that the hold is on. Null for a hold on the store.</param>
internal sealed record Hold(HoldCause Cause, string Reason, string? Destination = null)
{
    /// <summary>
    /// The ids of the backups that are held, in the store and in its copies. Null if all backups are held.
    /// </summary>
    public ImmutableList<string>? Backups { get; init; }

    /// <summary>Set for as long as the sources still look wrong.</summary>
    public Suspicion? Suspicion { get; init; }

    [JsonIgnore]
    public bool IsSound => Suspicion?.Before is null or ISelfValidating { IsSound: true };

    [JsonIgnore]
    public Forbidden Forbids => Cause switch
    {
        HoldCause.Scrambled or HoldCause.UnlikeCopy when Suspicion is not null =>
            Forbidden.Deleting | Forbidden.Overwriting,
        HoldCause.Damaged when Destination is null => Forbidden.Deleting | Forbidden.Sending,
        HoldCause.Unfinished => Forbidden.Sending,
        _ => Forbidden.Deleting,
    };

    [JsonIgnore]
    public Release ReleasedBy => Cause switch
    {
        HoldCause.Damaged => Release.Verification,
        HoldCause.Unfinished or HoldCause.NotCompared or HoldCause.StoreLost => Release.Success,
        _ => Release.Acceptance,
    };
}

/// <summary>
/// Marks the backups that were made of sources which looked wrong. Such backups are restored only when the user names
/// them.
/// </summary>
/// <param name="TrustedUntil">Every backup that is newer than this is under suspicion.</param>
/// <param name="Before">
/// The sources when they were last trusted. If that is unknown, only the user ends the suspicion.
/// </param>
internal sealed record Suspicion(DateTimeOffset TrustedUntil, Baseline? Before)
{
    /// <summary>Starts a suspicion that covers every backup made from now on.</summary>
    /// <param name="roundsTimes">
    /// Whether the place rounds the time of a backup down to the second, as borg and Duplicati do.
    /// </param>
    public static Suspicion From(DateTimeOffset now, bool roundsTimes, Baseline? before)
    {
        var firstSuspect = roundsTimes ? DateTimeOffset.FromUnixTimeSeconds(now.ToUnixTimeSeconds()) : now;
        return new Suspicion(firstSuspect.AddTicks(-1), before);
    }
}

/// <summary>
/// A suspicion that has ended because the sources recovered. The backups from that time stay under suspicion.
/// </summary>
/// <param name="After">The time of the last trusted backup before the period.</param>
/// <param name="Until">The last moment of the period.</param>
internal sealed record SuspectPeriod(DateTimeOffset After, DateTimeOffset Until);
