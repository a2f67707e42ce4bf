using VBackup.Core.Configuration;

namespace VBackup.Core.Model.Jobs;

/// <summary>What surrounds a step: hooks, and the containers to stop or pause.</summary>
internal sealed record Setup
{
    public IReadOnlyList<string> Containers { get; init; } = [];

    public StopMode Mode { get; init; }

    public CaptureMethod Capture { get; init; }

    [Between(1, 30 * 86400)]
    public TimeSpan? MaxDowntime { get; init; }

    public IReadOnlyList<string> Before { get; init; } = [];

    public IReadOnlyList<string> After { get; init; } = [];

    public IReadOnlyList<ExecHook> ExecBefore { get; init; } = [];

    public IReadOnlyList<ExecHook> ExecAfter { get; init; } = [];

    /// <summary>How long each hook and each dump may take.</summary>
    [Between(1, 30 * 86400)]
    public TimeSpan Timeout { get; init; } = TimeSpan.FromHours(1);

    public bool HasBeforeHooks => Before.Count + ExecBefore.Count > 0;

    public bool HasHooks => HasBeforeHooks || After.Count + ExecAfter.Count > 0;

    public IEnumerable<string> NamedContainers =>
        Containers.Concat(ExecBefore.Concat(ExecAfter).Select(hook => hook.Container));

    public static string NeverStaged(string type) =>
        $"{type} reads only what has changed, and is never staged. "
        + "Set setup.capture to \"auto\", \"snapshot\" or \"direct\".";
}

/// <summary>A shell command that runs inside a container.</summary>
internal sealed record ExecHook
{
    public required string Container { get; init; }

    public required string Command { get; init; }

    public string? RunAs { get; init; }

    [Between(1, 30 * 86400)]
    public TimeSpan? Timeout { get; init; }
}

internal enum StopMode
{
    Stop,
    Pause,
}

internal enum CaptureMethod
{
    Auto,
    Direct,
    Staged,
    Snapshot,
}
