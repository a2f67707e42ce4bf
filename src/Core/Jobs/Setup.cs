using VBackup.Core.Configuration;

namespace VBackup.Core.Jobs;

/// <summary>What surrounds a step: hooks, and the containers to hold still.</summary>
internal sealed record Setup
{
    public IReadOnlyList<string> Containers { get; init; } = [];

    public IReadOnlyList<string> Before { get; init; } = [];

    public IReadOnlyList<string> After { get; init; } = [];

    /// <summary>How long each hook may take.</summary>
    [Between(1, 30 * 86400)]
    public TimeSpan Timeout { get; init; } = TimeSpan.FromHours(1);
}
