using Serilog;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Locking;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Jobs;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform.Secrets;

namespace VBackup.Core.Reporting.Events;

/// <summary>
/// Passes the events of one run on to the reporters,
/// between a <see cref="RunStarted"/> and a <see cref="RunFinished"/>.
/// </summary>
internal sealed class RunReporter(EventBus events, SecretResolver secrets, ILogger log)
{
    /// <param name="reporters">Null to send no reports.</param>
    /// <returns>The reasons why some reporters could not be used. Each fails the run.</returns>
    public async Task<IReadOnlyList<string>> ReportAsync(
        LockedRun run,
        RunRequest request,
        Installation installation,
        Reporters? reporters,
        Func<Task> work,
        CancellationToken cancel)
    {
        var hasBegun = false;
        IReadOnlyList<string> errors = [];
        events.Subscribe(PassOn);
        try
        {
            // A run that the service's clock has started is announced only once it publishes an event.
            if (!request.Unattended)
            {
                Begin();
            }

            await work();
        }
        finally
        {
            // The recovery ran before the reporters listened. A failed recovery is reported last, so that no later
            // result of its job hides a container that is still down.
            foreach (var failed in run.Results
                .Where(result => result is { Step: StepKind.Recover, IsFailure: true })
                .ToList())
            {
                events.Publish(new JobFinished(failed.Job, failed.Outcome, failed.SkipCause));
            }

            if (hasBegun)
            {
                events.Publish(new RunFinished(cancel.IsCancellationRequested));
            }

            events.Unsubscribe(PassOn);
        }

        return errors;

        void PassOn(RunEvent runEvent)
        {
            if (runEvent is not DeviceMissed)
            {
                Begin();
                reporters?.Enqueue(runEvent);
            }
        }

        void Begin()
        {
            if (!hasBegun && reporters is not null)
            {
                errors = installation.ReporterErrors;
                foreach (var error in errors)
                {
                    log.Error("{Problem:l}", error);
                }

                reporters.Begin(new RunStarted(request.Operation), installation.Reporters, secrets, log);
            }

            hasBegun = true;
        }
    }
}
