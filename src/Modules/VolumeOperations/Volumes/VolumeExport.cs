using VBackup.Core;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Containers;
using VBackup.Core.Files;
using VBackup.Core.Jobs;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;
using VBackup.Core.State.Undo.Entries;
using VBackup.Modules.Tar;
using VBackup.Modules.VolumeOperations.Running;

namespace VBackup.Modules.VolumeOperations.Volumes;

/// <summary>
/// Writes a volume as a tar stream. A failed export lacks the end marker, and never gets the file's final name.
/// </summary>
/// <param name="file">Null for standard output.</param>
/// <param name="mode">Whether to stop or pause the volume's containers. Null leaves them running.</param>
internal sealed class VolumeExport(string given, string? file, StopMode? mode)
{
    private readonly Compression _compression = Compression.For(file);

    private string Destination => file ?? "standard output";

    public async Task<VolumeOperationPlan> PlanAsync(IContainerEngine engine, CancellationToken cancel)
    {
        if (file is not null
            && (Directory.Exists(file) || !Paths.IsWritable(Path.Exists(file) ? file : Path.GetDirectoryName(file)!)))
        {
            throw new UsageException(
                $"cannot write {file}. Name a file in a folder that exists, and that you may write to.");
        }

        var name = await VolumeName.ResolveAsync(engine, given, cancel);
        var located = await LocatedVolume.RequireAsync(
            engine, await engine.DescribeAsync(cancel), name, toFill: false, cancel);
        var containerActions = await VolumeQuiescer.DescribeAsync(engine, located.Volume, mode, cancel);
        return new VolumeOperationPlan(
            new StepId(name.Short, StepKind.Export),
            $"Export {name}",
            [$"{(File.Exists(file) ? "replace" : "write")} {Destination} ({_compression.Name})", .. containerActions],
            (operation, token) => RunAsync(operation, located, token))
        {
            DisturbsBackups = mode is not null,
        };
    }

    private async Task<StepSummary> RunAsync(VolumeOperation operation, LocatedVolume located, CancellationToken cancel)
    {
        // A FIFO or a device must not be renamed over.
        var final = file is null ? null : Paths.Real(file);
        if (final is null || FileStatus.Of(RawPath.From(final)) is { IsFile: false })
        {
            await using var stream = file is null
                ? StandardStreams.OpenOutput()
                : new FileStream(file, FileMode.Open, FileAccess.Write, FileShare.ReadWrite, 0);
            return Summary(
                await WriteAsync(operation.Source, located, stream, [], cancel), stored: null, operation.Source);
        }

        var partial = $"{final}.{Environment.ProcessId}{PartialFile.Ending}";
        operation.UndoLog.Record(new PartialFile(partial));
        await using var output = Disk.CreatePrivateFile(partial);
        var totals = await WriteAsync(operation.Source, located, output, [partial, final], cancel);
        output.Flush(flushToDisk: true);
        File.Move(partial, final, overwrite: true);
        Disk.Flush(Path.GetDirectoryName(final)!);
        return Summary(totals, output.Length, operation.Source);
    }

    private StepSummary Summary(TarTotals totals, long? stored, EngineContext source)
    {
        var storedSize = stored is { } size ? $"{Words.Size(size)} in " : "";
        var text = $"{Words.Size(totals.Bytes)} -> {storedSize}{Destination}{source.Step.Downtime.Summary}";
        return new StepSummary(text, stored ?? totals.Bytes);
    }

    private async Task<TarTotals> WriteAsync(
        EngineContext source, LocatedVolume located, Stream output, string[] ownFiles, CancellationToken cancel)
    {
        var step = source.Step;
        var totals = new TarTotals(0, 0);
        var view = located.View(step.Files.Of(located.Directory)) with { BoundFolder = located.Volume.BoundFolder };
        var tar = new TarProducer([view.Without(ownFiles)], [], bare: false);
        await step.Tools.Launcher.PrepareAsync([.. tar.Calls, .. _compression.Calls], cancel);
        await _compression.PackAsync(WriteTarAsync, output, step, cancel);
        return totals;

        async Task WriteTarAsync(Stream stream, CancellationToken token)
        {
            if (mode is { } stopMode)
            {
                var quiescer = new VolumeQuiescer(source, [located.Volume]);
                await quiescer.WhileStillAsync(stopMode, [], still => WriteEntriesAsync(stream, still), token);
                await source.Stopper.StartAgainAsync();
            }
            else
            {
                if (await VolumeQuiescer.WriterWarningAsync(source.Engine, located.Volume, token) is { } warning)
                {
                    step.Warn(warning);
                }

                await WriteEntriesAsync(stream, token);
            }

            await stream.WriteAsync(TarScanner.EndMarker, token).AsTask().WaitAsync(token);
        }

        async Task WriteEntriesAsync(Stream stream, CancellationToken token)
        {
            // A write to a reader that has stalled cannot be cancelled,
            // and must not keep the containers stopped or paused.
            var writing = Task.Run(
                () => tar.WriteEntriesAsync(stream, expectedBytes: null, step, token), CancellationToken.None);
            if (!await DowntimeWindow.EndsInTimeAsync(writing, token))
            {
                throw new OperationCanceledException(token);
            }

            totals = await writing;
            tar.RequireAllRead();
        }
    }
}
