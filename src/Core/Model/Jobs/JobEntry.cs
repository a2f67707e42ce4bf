using VBackup.Core.Platform;

namespace VBackup.Core.Model.Jobs;

/// <summary>One job file, with either its job or the error that makes the file unusable.</summary>
internal sealed record JobEntry(string Name, string FileStem, Location Location)
{
    public Job? Job { get; init; }

    public string? Error { get; init; }

    /// <summary>When the job's file was last written or put in its place, or when its labels took effect.</summary>
    public DateTimeOffset Edited { get; init; }

    /// <summary>The warnings about the job's own file or labels.</summary>
    public IReadOnlyList<ConfigWarning> Warnings { get; init; } = [];

    public Job RequireJob() => Job ?? throw new BackupException(Error!);
}

internal static class JobEntries
{
    /// <summary>The jobs of the entries that are not broken.</summary>
    public static IEnumerable<Job> Usable(this IEnumerable<JobEntry> entries) =>
        entries.Select(entry => entry.Job).OfType<Job>();
}
