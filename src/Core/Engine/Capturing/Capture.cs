using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Contracts.Snapshots;
using VBackup.Core.Contracts.Sources;
using VBackup.Core.Engine.Containers;
using VBackup.Core.Engine.Undoing;
using VBackup.Core.Model.Jobs;
using VBackup.Core.State.Undo;
using VBackup.Core.Tools;

namespace VBackup.Core.Engine.Capturing;

/// <summary>A module's reading of the sources.</summary>
/// <param name="stopContainers">For a module that says itself when the containers are to be stopped.</param>
internal delegate Task<T> SourceReader<T>(
    IReadOnlyList<SourceView> sources, Func<Task> stopContainers, CancellationToken cancel);

/// <summary>Makes the <see cref="Capture"/> for one step.</summary>
/// <param name="sizes">The sources' sizes by name, as far as they are known.</param>
internal delegate Capture CaptureFactory(
    Job job, JobPart part, IReadOnlyList<SourceView> sources, IReadOnlyDictionary<string, SourceSize>? sizes,
    StepContext step, UndoLog undoLog);

/// <summary>
/// Lets a module read the sources as they stood at one moment. It reads either copies that were completed
/// while the containers were stopped, or the sources themselves, with the containers stopped throughout.
/// </summary>
internal sealed class Capture(
    IContainerEngine engine, CapturePlanner planner, UndoReplay replay, SourceCopyRemover remover,
    Job job, JobPart part, IReadOnlyList<SourceView> sources, IReadOnlyDictionary<string, SourceSize>? sizes,
    StepContext step, UndoLog undoLog)
{
    // Dumps need no capture, because nothing else writes to them.
    private readonly List<SourceView> _live = [.. sources.Where(source => !source.IsGenerated)];

    // Null until TakeCopiesAsync has run, and empty if the sources are read directly.
    private IReadOnlyList<PlannedCopy>? _copies;

    private bool _hasFirstPass;
    private bool _pausesAny;

    /// <summary>The end of a step's message, with the downtime and the method of the capture.</summary>
    public string Summary => step.Downtime.Summary + _copies switch
    {
        [_, ..] => $" ({Words.List(_copies.Select(copy => Words.Of(copy.Method)).Distinct())})",
        _ => _hasFirstPass ? " (two passes)" : "",
    };

    /// <summary>False for the sync of a store.</summary>
    private bool ReadsLiveData => _live.Count > 0 && (part is BackupPart || job.Backup is null);

    public async Task<IReadOnlyList<string>> DescribeAsync(CancellationToken cancel)
    {
        var containers = await FindContainersAsync(cancel);
        var plan = await PlanAsync(containers, cancel);
        List<string> lines = [.. plan.Reasons];
        if (plan is { Copies: [], HasFirstPass: true })
        {
            lines.Add($"let {part.Type} read all once while the containers run, and then only what has changed");
        }

        lines.AddRange(ContainerStopper.Describe(containers, part.Setup.Mode));
        if (part.Setup.MaxDowntime is { } allowed && containers.Any(ContainerStopper.CanBeStopped))
        {
            lines.Add($"fail if they are down for more than {Words.Duration(allowed)}");
        }

        lines.AddRange((await WarningsAsync(containers, cancel)).Select(warning => $"warn: {warning}"));
        return lines;
    }

    /// <summary>
    /// Takes a stage or a snapshot of each source, unless the sources are best read directly. It does so only once.
    /// </summary>
    public async Task TakeCopiesAsync(CancellationToken cancel) =>
        _copies ??= await RepeatingIfDisturbedAsync(() => CopyAsync(cancel));

    /// <summary>
    /// Lets a module read what <see cref="TakeCopiesAsync"/> has prepared. It may be called again after a failure.
    /// </summary>
    public Task<T> ReadAsync<T>(SourceReader<T> read, CancellationToken cancel)
    {
        if (_copies is [_, ..])
        {
            return read([.. _copies.Select(ViewOf), .. sources.Except(_live)], () => Task.CompletedTask, cancel);
        }

        return RepeatingIfDisturbedAsync(() => part.Abilities.AddsSnapshots && ReadsLiveData
            ? ReadIntoRepositoryAsync(read, cancel)
            : WhileStoppedAsync(ReadDirectlyAsync, cancel));

        async Task<T> ReadDirectlyAsync(Func<Task> stopContainers, CancellationToken token)
        {
            if (!part.Abilities.RequestsStop)
            {
                await stopContainers();
            }

            return await read(sources, stopContainers, token);
        }
    }

    /// <summary>
    /// Begins to remove the copies, which the module no longer needs. Disposing the result waits for the removal.
    /// </summary>
    public IAsyncDisposable RemoveCopiesInBackground()
    {
        step.Tools.Launcher.StandIns.Clear();
        return new Removal(
            _copies is [_, ..] ? replay.RemoveCopiesAsync(undoLog, step, new UndoReport()) : Task.CompletedTask);
    }

    private async Task<T> ReadIntoRepositoryAsync<T>(SourceReader<T> read, CancellationToken cancel)
    {
        var reading = await DirectReading.OfAsync(part, _live, step, cancel);
        return await (_hasFirstPass ? reading.WithFirstPassAsync(RunAsync) : RunAsync());

        Task<T> RunAsync() => WhileStoppedAsync(
            (stop, token) => read(sources, () => reading.FlushAndStopAsync(stop, _pausesAny, token), token), cancel);
    }

    /// <summary>Tries once more if something else has started a container during the first attempt.</summary>
    private async Task<T> RepeatingIfDisturbedAsync<T>(Func<Task<T>> attempt)
    {
        try
        {
            return await attempt();
        }
        catch (ContainerStartedException error)
        {
            step.Warn($"{error.Message}, so the capture was repeated");
        }

        try
        {
            return await attempt();
        }
        catch (ContainerStartedException error)
        {
            // Whatever starts the container would do so at each further attempt,
            // and each attempt interrupts the service.
            throw new BackupException(
                $"{error.Message}, twice in a row. If a supervisor restarts it, set setup.mode to \"pause\", "
                + "or stop the supervisor in a before hook.",
                error)
            {
                IsFinal = true,
            };
        }
    }

    private async Task<T> WhileStoppedAsync<T>(
        Func<Func<Task>, CancellationToken, Task<T>> work, CancellationToken cancel)
    {
        // With "auto", a container that starts meanwhile matters even if none runs now.
        var isAuto = part.Setup.Containers.Contains(ContainerNames.Auto);
        if (_live.Count == 0 || (!isAuto && await FindContainersAsync(cancel) is []))
        {
            return await work(() => Task.CompletedTask, cancel);
        }

        var window = new DowntimeWindow(
            new ContainerStopper(engine, undoLog, step), part.Setup, () => FindContainersAsync(cancel),
            container => ContainerFinder.IsNamed(container, part.Setup, _live), step);
        return await window.RunAsync(work, cancel);
    }

    private async Task<IReadOnlyList<Container>> FindContainersAsync(CancellationToken cancel) =>
        _live.Count == 0 ? [] : await ContainerFinder.ForStepAsync(engine, part.Setup, _live, cancel);

    private Task<CapturePlan> PlanAsync(IReadOnlyList<Container> containers, CancellationToken cancel) =>
        planner.PlanAsync(job, part, sources, sizes, containers, step, cancel);

    /// <summary>
    /// A warning for each running container that can write to the sources and is not among those to stop.
    /// </summary>
    private async Task<IEnumerable<string>> WarningsAsync(IReadOnlyList<Container> toStop, CancellationToken cancel)
    {
        var isAccepted = part.Setup.Containers.Any(name => name is ContainerNames.Auto or ContainerNames.None);
        return ReadsLiveData && job.UsesDocker(part) && !isAccepted
            ? await ContainerFinder.UnstoppedWritersAsync(engine, toStop, _live, cancel)
            : [];
    }

    /// <returns>The copies that were made. Empty if the sources are to be read directly.</returns>
    private async Task<IReadOnlyList<PlannedCopy>> CopyAsync(CancellationToken cancel)
    {
        var containers = await FindContainersAsync(cancel);
        var plan = await PlanAsync(containers, cancel);
        _hasFirstPass = plan.HasFirstPass;
        _pausesAny = containers.Any(container =>
            part.Setup.Mode == StopMode.Pause || container.IsDisposable || container.State == ContainerState.Paused);
        foreach (var warning in await WarningsAsync(containers, cancel))
        {
            step.Warn(warning);
        }

        foreach (var reason in plan.Reasons)
        {
            step.Log.Debug("{Reason:l}", reason);
        }

        try
        {
            if (plan.Copies.Count > 0)
            {
                await MakeCopiesAsync([.. plan.Copies.Select(planned => planned.Copy)], cancel);
            }

            return plan.Copies;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ToolException)
        {
            var what = plan.Copies.All(copy => copy.Method == CaptureMethod.Staged) ? "stage" : "snapshot";
            if (part.Setup.Capture != CaptureMethod.Auto)
            {
                throw new BackupException($"the {what} failed: {error.Message}", error);
            }

            // A longer downtime is better than no backup.
            step.Warn($"the {what} failed, so the sources were read directly: {error.Message}");
            await replay.RemoveCopiesAsync(undoLog, step, new UndoReport());
            return [];
        }
    }

    private async Task MakeCopiesAsync(IReadOnlyList<SourceCopy> copies, CancellationToken cancel)
    {
        var maker = new CopyMaker(copies, remover, undoLog, step);
        await maker.PrepareAsync(cancel);
        await WhileStoppedAsync(TakeAsync, cancel);
        await maker.FinishAsync(cancel);

        async Task<bool> TakeAsync(Func<Task> stopContainers, CancellationToken token)
        {
            await stopContainers();
            await maker.TakeAsync(token);
            return true;
        }
    }

    private SourceView ViewOf(PlannedCopy planned)
    {
        if (!part.Abilities.NeedsRealPaths)
        {
            return planned.Source with { Directory = planned.Copy.Directory, BoundFolder = null };
        }

        step.Tools.Launcher.StandIns[planned.Source.Directory] = planned.Copy.Directory;
        return planned.Source with { StandIn = planned.Copy.Directory };
    }

    private sealed class Removal(Task removing) : IAsyncDisposable
    {
        public async ValueTask DisposeAsync() => await removing;
    }
}
