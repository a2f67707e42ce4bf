using VBackup.Core.Configuration;

namespace VBackup.Core.Jobs;

/// <summary>What surrounds a step: hooks, and the containers to hold still.</summary>
internal sealed record Setup
{
    public IReadOnlyList<string> Containers { get; init; } = [];

    public HoldMode Mode { get; init; }

    public CaptureMethod Capture { get; init; }

    [Between(1, 30 * 86400)]
    public TimeSpan? MaxDowntime { get; init; }

    public IReadOnlyList<string> Before { get; init; } = [];

    public IReadOnlyList<string> After { get; init; } = [];

    /// <summary>How long each hook may take.</summary>
    [Between(1, 30 * 86400)]
    public TimeSpan Timeout { get; init; } = TimeSpan.FromHours(1);

    public static string NeverStaged(string type) =>
        $"{type} reads only what has changed, and is never staged. Set setup.capture to \"auto\", \"snapshot\" or \"direct\".";
}

internal enum HoldMode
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
