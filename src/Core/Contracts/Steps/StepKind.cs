namespace VBackup.Core.Jobs;

public enum StepKind
{
    Backup,
    Sync,
    Restore,
    Recover,

    /// <summary>Reading the job's file. It has a result only when it fails.</summary>
    Config,

    Verify,
    Drill,

    /// <summary>This and the following belong to no job, and reach no reporter.</summary>
    Export,

    Import,
    Copy,
    Migrate,
}
