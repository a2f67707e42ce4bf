namespace VBackup.Core.Jobs;

public enum StepKind
{
    Backup,
    Sync,
    Restore,
    Recover,

    /// <summary>Reading the job's file. This step has a result only when it fails.</summary>
    Config,

    Verify,
    Drill,

    /// <summary>
    /// This kind and those after it are volume operations, which belong to no job and reach no reporter.
    /// </summary>
    Export,

    Import,
    Copy,
    Migrate,
}
