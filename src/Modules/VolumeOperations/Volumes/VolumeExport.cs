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

/// <summary>Writes a volume as a tar stream. One that failed lacks its end marker, and never gets a file's final name.</summary>
/// <param name="file">Null for standard output.</param>
/// <param name="mode">Null to hold no container.</param>
internal sealed class VolumeExport(string given, string? file, StopMode? mode)
{
    private readonly Compression _compression = Compression.For(file);

    private string Destination => file ?? "standard output";

    public async Task<VolumeOperationPlan> PlanAsync(IContainerEngine engine, CancellationToken cancel)
    {
        if (file is not null && (Directory.Exists(file) || !Paths.IsWritable(Path.Exists(file) ? file : Path.GetDirectoryName(file)!)))
        {
            throw new UsageException($"cannot write {file}. Name a file in a folder that exists, and that you may write to.");
        }

        var name = await VolumeName.ResolveAsync(engine, given, cancel);
        var site = await LocatedVolume.RequireAsync(engine, await engine.DescribeAsync(cancel), name, toFill: false, cancel);
        var holds = await VolumeQuiescer.DescribeAsync(engine, site.Volume, mode, cancel);
        return new VolumeOperationPlan(
            new StepId(name.Short, StepKind.Export),
            $"Export {name}",
            [$"{(File.Exists(file) ? "replace" : "write")} {Destination} ({_compression.Name})", .. holds],
            (operation, token) => RunAsync(operation, site, token))
        {
            DisturbsBackups = mode is not null,
        };
    }

    private async Task<StepSummary> RunAsync(VolumeOperation operation, LocatedVolume site, CancellationToken cancel)
    {
        // A FIFO or a device must not be renamed over.
        var final = file is null ? null : Paths.Real(file);
        if (final is null || FileStatus.Of(RawPath.From(final)) is { IsFile: false })
        {
            await using var stream = file is null
                ? StandardStreams.OpenOutput()
                : new FileStream(file, FileMode.Open, FileAccess.Write, FileShare.ReadWrite, 0);
            return Summary(await WriteAsync(operation.Source, site, stream, [], cancel), stored: null, operation.Source);
        }

        var partial = $"{final}.{Environment.ProcessId}{PartialFile.Ending}";
        operation.UndoLog.Record(new PartialFile(partial));
        await using var output = Disk.CreatePrivateFile(partial);
        var totals = await WriteAsync(operation.Source, site, output, [partial, final], cancel);
        output.Flush(flushToDisk: true);
        File.Move(partial, final, overwrite: true);
        Disk.Flush(Path.GetDirectoryName(final)!);
        return Summary(totals, output.Length, operation.Source);
    }

    private StepSummary Summary(TarTotals totals, long? stored, EngineContext side) => new(
        $"{Words.Size(totals.Bytes)} -> {(stored is { } size ? $"{Words.Size(size)} in " : "")}{Destination}{side.Step.Downtime.Summary}",
        stored ?? totals.Bytes);

    private async Task<TarTotals> WriteAsync(EngineContext side, LocatedVolume site, Stream output, string[] ownFiles, CancellationToken cancel)
    {
        var (step, totals) = (side.Step, new TarTotals(0, 0));
        var view = site.View(step.Files.Of(site.Directory)) with { BoundFolder = site.Volume.BoundFolder };
        var tar = new TarProducer([view.Without(ownFiles)], [], bare: false);
        await step.Tools.Launcher.PrepareAsync([.. tar.Calls, .. _compression.Calls], cancel);
        await _compression.PackAsync(WriteTarAsync, output, step, cancel);
        return totals;

        async Task WriteTarAsync(Stream stream, CancellationToken token)
        {
            if (mode is { } held)
            {
                await new VolumeQuiescer(side, [site.Volume]).WhileStillAsync(held, [], still => WriteEntriesAsync(stream, still), token);
                await side.Stopper.StartAgainAsync();
            }
            else
            {
                if (await VolumeQuiescer.UnheldAsync(side.Engine, site.Volume, token) is { } warning)
                {
                    step.Warn(warning);
                }

                await WriteEntriesAsync(stream, token);
            }

            await stream.WriteAsync(TarScanner.EndMarker, token).AsTask().WaitAsync(token);
        }

        async Task WriteEntriesAsync(Stream stream, CancellationToken token)
        {
            // A write to a reader that has stalled cannot be cancelled, and must not keep the containers held.
            var writing = Task.Run(() => tar.WriteEntriesAsync(stream, expectedBytes: null, step, token), CancellationToken.None);
            totals = await DowntimeWindow.EndsInTimeAsync(writing, token) ? await writing : throw new OperationCanceledException(token);
            tar.RequireAllRead();
        }
    }
}
