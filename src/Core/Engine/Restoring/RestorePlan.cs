using VBackup.Core.Engine.Dumping;
using VBackup.Core.Model.Sources;

namespace VBackup.Core.Engine.Restoring;

/// <summary>What a restore will do, to be confirmed before it does.</summary>
/// <param name="Containers">What happens to each container, in words.</param>
/// <param name="Warnings">Where the result will differ from what the user might expect.</param>
internal sealed record RestorePlan(
    RestoreRequest Request, IReadOnlyList<RestoreTarget> Targets, IReadOnlyList<DumpTarget> Dumps,
    IReadOnlyList<string> Containers, IReadOnlyList<string> Warnings)
{
    /// <summary>What was asked for and cannot be done. The rest is done, and then the step fails.</summary>
    public IReadOnlyList<string> Shortfalls { get; init; } = [];

    /// <summary>Information for the user that is not a warning.</summary>
    public IReadOnlyList<string> Notes { get; init; } = [];
}

/// <param name="Paths">The files of the dump to load; one empty path for all.</param>
internal sealed record DumpTarget(Database Database, IReadOnlyList<string> Paths)
{
    public string Name => Database.Dump.SourceName;

    public override string ToString() => Database.Label;
}

/// <param name="Directory">Null for a volume that has yet to be created.</param>
/// <param name="Paths">Relative to the source; one empty path for all of it.</param>
internal sealed record RestoreTarget(Source Source, string? Directory, bool HoldsData, IReadOnlyList<string> Paths);
