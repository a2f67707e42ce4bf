using System.Text.Json.Serialization;
using VBackup.Core.Jobs;
using VBackup.Core.Platform.Tools;

namespace VBackup.Core.State.Locks;

/// <summary>A step, with everything that it has locked or wants to lock.</summary>
/// <param name="Run">The same for all steps of one command, or of one request to the service.</param>
/// <param name="Job">Empty for a volume command.</param>
internal sealed record LockHolder(
    Guid Run, string Job, StepKind Step, string? Name, DateTimeOffset Since, IReadOnlyList<Claim> Claims)
{
    public int Process { get; init; } = Environment.ProcessId;

    /// <summary>The mark of the process's tools. Unlike its id, it is unique across containers and restarts.</summary>
    public string ToolMark { get; init; } = OrphanedTools.Mark;

    /// <summary>Whether the step was given up, and is still blocked on a disk or a server.</summary>
    public bool IsStuck { get; init; }

    /// <summary>A holder whose record cannot be read, as on a full disk. It may be using anything.</summary>
    public static LockHolder Unknown { get; } = new(Guid.Empty, "", default, null, default, []) { ToolMark = "" };

    public bool Has(ClaimKind kind, string name = "") => Claims.Any(claim => claim.Kind == kind && claim.Name == name);

    /// <summary>Whether the step has to do with containers or live data. The sync of a store usually has not.</summary>
    public bool MayUseContainers() => Claims.Any(claim => claim.Kind is ClaimKind.Container or ClaimKind.LiveData);

    /// <summary>The first of the other holders that keeps this step from starting.</summary>
    /// <param name="maxParallel">How many steps with hooks on the host may run at once.</param>
    public Blocker? FindBlocker(IEnumerable<LockHolder> holders, int maxParallel)
    {
        List<LockHolder> others = [.. holders.Where(other => !IsAgreedWith(other))];
        var conflicts =
            from other in others
            from theirs in other.Claims
            where Claims.Any(theirs.ConflictsWith) && (theirs.Kind == ClaimKind.Job || !BothRecover(other))
            orderby theirs.Kind
            select new Blocker(other, theirs);
        if (conflicts.FirstOrDefault() is { } conflict)
        {
            return conflict;
        }

        if (others.Contains(Unknown) && !Has(ClaimKind.RestorePoints, Job))
        {
            return new Blocker(Unknown, new Claim(ClaimKind.Job));
        }

        var withHooks = others.FindAll(other => other.Has(ClaimKind.Hooks) && !BothRecover(other));
        return Has(ClaimKind.Hooks) && withHooks.Count >= maxParallel
            ? new Blocker(withHooks[0], new Claim(ClaimKind.Hooks))
            : null;
    }

    /// <summary>A run decides by itself which steps of one job may overlap.</summary>
    private bool IsAgreedWith(LockHolder other) =>
        (other.Run, other.Job) == (Run, Job) && !other.IsStuck
        && Step != StepKind.Recover && other.Step != StepKind.Recover;

    /// <summary>Containers are down, so one job's recovery never waits for that of another.</summary>
    private bool BothRecover(LockHolder other) => Step == StepKind.Recover && other.Step == StepKind.Recover;
}

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.SnakeCaseLower,
    UseStringEnumConverter = true,
    RespectNullableAnnotations = true,
    RespectRequiredConstructorParameters = true)]
[JsonSerializable(typeof(LockHolder))]
internal sealed partial class LocksJson : JsonSerializerContext;
