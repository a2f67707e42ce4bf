using VBackup.Core.Model.Jobs;

namespace VBackup.Core.Engine.Running;

/// <summary>A command, or a request to the service, that has steps in the <see cref="StepQueue"/>.</summary>
internal sealed class QueuedRun(RunRequest request)
{
    public RunRequest Request => request;

    /// <summary>The number of the last turn that one of the run's backups had. Zero if none has had a turn.</summary>
    public long LastTurn { get; set; }
}
