using VBackup.Core.Platform;

namespace VBackup.Core.Model.Jobs;

/// <summary>One job file: its job, or the error that keeps it from being one.</summary>
internal sealed record JobEntry(string Name, string FileStem, Location Location)
{
    public Job? Job { get; init; }

    public string? Error { get; init; }

    /// <summary>When its file was last written.</summary>
    public DateTimeOffset Edited { get; init; }

    public Job RequireJob() => Job ?? throw new BackupException(Error!);
}

internal static class JobEntries
{
    /// <summary>The jobs of those that are not broken.</summary>
    public static IEnumerable<Job> Usable(this IEnumerable<JobEntry> entries) => entries.Select(entry => entry.Job).OfType<Job>();
}
