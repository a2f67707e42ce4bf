namespace VBackup.Core.Contracts;

/// <summary>A job's backup directory. Other jobs and other programs may keep files in it too.</summary>
/// <param name="KnownFrames">
/// All defined frames. They serve to tell this job's files from the files of a job with a similar name.
/// </param>
/// <param name="StateDirectory">
/// For the backup module's caches. It may not exist, and a restore must work without it.
/// </param>
public sealed record Store(string Directory, string Job, IReadOnlyList<string> KnownFrames, string StateDirectory)
{
    public const string MetadataFolder = ".vbackup";

    /// <summary>Where a backup is written until it is committed, relative to the store. It is never synced.</summary>
    public string PartialFolder => $"{MetadataFolder}/{Job}.partial";

    /// <summary>
    /// The job's sources as the config names them. Needed for backups that record their sources only by path.
    /// </summary>
    internal IReadOnlyList<SourceView> Sources { get; init; } = [];

    /// <summary>The file with what the guards know about a job's store, relative to the store.</summary>
    internal static string GuardFileName(string job) => $"{MetadataFolder}/{job}.guards.json";
}
