using System.Buffers;
using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Containers;
using VBackup.Core.Files;
using VBackup.Core.Jobs;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform;
using VBackup.Core.Platform.FileSystems;
using VBackup.Core.Tools;
using VBackup.Modules.Tar;
using VBackup.Modules.VolumeOperations.Running;

namespace VBackup.Modules.VolumeOperations.Volumes;

/// <summary>Unpacks a tar stream into a work folder, and swaps it into a volume once all of it has arrived.</summary>
/// <param name="file">Null for standard input.</param>
/// <param name="folder">The folder of the archive that holds the volume's content; null to find that out.</param>
internal sealed class VolumeImport(string given, string? file, string? folder, bool replace)
{
    private string Origin => file ?? "standard input";

    public async Task<VolumeOperationPlan> PlanAsync(IContainerEngine engine, CancellationToken cancel)
    {
        if (file is not null && (!Path.Exists(file) || Directory.Exists(file)))
        {
            throw new UsageException($"there is no file {file}.");
        }

        var name = await VolumeName.ResolveAsync(engine, given, cancel);
        var info = await engine.DescribeAsync(cancel);
        var located = await LocatedVolume.FindAsync(engine, info, name, toFill: true, cancel);
        var containerActions = located is null
            ? []
            : ContainerStopper.Describe(await VolumeSwap.ContainersAsync(engine, located, cancel), StopMode.Stop)
                .ToList();
        if (located is { IsOnHost: true })
        {
            RequireReplaceable(located, HostFileSystem.Instance);
        }

        var action = located switch
        {
            null => $"create and fill {name}",
            _ when replace => $"replace all that is in {name}",
            _ => $"fill {name}, if it is empty",
        };
        return new VolumeOperationPlan(
            new StepId(name.Short, StepKind.Import), $"Import {Origin}", [action, .. containerActions],
            (operation, token) => RunAsync(operation, info, name, token))
        {
            Claims = [(LocatedVolume.KeyOf(info, name), $"{name}")],
            DisturbsBackups = located is not null,
        };
    }

    /// <summary>
    /// Yields the nested folders that are each the only entry of their parent, outermost first. Docker's own backup
    /// recipe makes such archives, as it stores a volume under its mount point.
    /// </summary>
    private static IEnumerable<string> LoneFolders(IFileSystem files, string root)
    {
        var path = "";
        while (files.Names(RawPath.From(Path.Join(root, path))) is [var only]
            && files.Status(RawPath.From(Path.Join(root, path)) / only) is { IsDirectory: true })
        {
            path = Path.Join(path, $"{only}");
            yield return path;
        }
    }

    private void RequireReplaceable(LocatedVolume located, IFileSystem files)
    {
        if (located.ViewToFill(files).HoldsData() && !replace)
        {
            throw new BackupException(
                $"{located.Name} has data. Pass --replace to delete that, or name another volume.");
        }
    }

    private async Task<StepSummary> RunAsync(
        VolumeOperation operation, EngineInfo info, VolumeName name, CancellationToken cancel)
    {
        await using var input = file is null
            ? Console.OpenStandardInput()
            : new FileStream(file, FileMode.Open, FileAccess.Read, FileShare.ReadWrite, 0);
        var target = operation.Target;
        var reader = StandardStreams.Detach(input);
        var head = (await reader.ReadAtLeastAsync(Compression.HeadLength, cancel)).Buffer;
        if (head.IsEmpty)
        {
            throw new BackupException($"{Origin} is empty.");
        }

        var compression = Compression.Of(head.Slice(0, Math.Min(head.Length, Compression.HeadLength)).ToArray());
        reader.AdvanceTo(head.Start);
        if (await target.Engine.FindVolumeAsync(name.Volume, cancel) is null)
        {
            operation.RecordNewVolumes([name.Volume]);
            await target.Engine.CreateVolumeAsync(VolumeDefinition.Plain(name.Volume), CancellationToken.None);
        }

        var located = await LocatedVolume.RequireAsync(target.Engine, info, name, toFill: true, cancel);
        var files = target.Step.Files.Of(located.Directory);
        var work = WorkFolder.For(located.Directory, target.Step.Clock.GetUtcNow());
        RequireReplaceable(located, files);
        var swap = new VolumeSwap(target, located, work);
        swap.Begin();
        await FolderAttributes.ClearAsync(work.New, target.Step, cancel);
        var tar = await UnpackAsync(compression, reader.AsStream(), work, target.Step, cancel);
        var within = await FindContentFolderAsync(target, located, work, tar.HasRoot, cancel);
        var unpacked = new SourceView("", Path.Join(work.New, within), []) { Files = files };
        if (!unpacked.HoldsData() && located.ViewToFill(files).HoldsData())
        {
            throw new BackupException(
                $"{Origin} holds no files, so {name} was left as it is. `vbackup volume rm` deletes a volume.");
        }

        await swap.CommitAsync(
            within, tar.HasRoot || within.Length > 0, () => RequireReplaceable(located, files), cancel);
        operation.KeepNewVolumes();
        var from = within.Length > 0 ? $"{within}/ of {Origin}" : Origin;
        return new StepSummary(
            $"{Words.Size(tar.Bytes)} from {from} ({compression.Name}){target.Step.Downtime.Summary}", tar.Bytes);
    }

    private async Task<TarScanner> UnpackAsync(
        Compression compression, Stream input, WorkFolder work, StepContext step, CancellationToken cancel)
    {
        var scanned = new TarScanner();
        try
        {
            Pump extract = async (tar, token) =>
                scanned = await TarExtractor.ExtractAsync(
                    tar, new([""], work.New), null, step, token, VolumeSwap.MakingRoom);
            await compression.UnpackAsync(input, extract, step, cancel);
            if (scanned.HasSequel)
            {
                throw new BackupException($"{Origin} holds several tars in a row. Import one.");
            }

            return scanned;
        }
        catch (InvalidDataException error)
        {
            throw new BackupException($"{Origin} is not a whole tar archive: {error.Message.TrimEnd('.')}.", error);
        }
    }

    private async Task<string> FindContentFolderAsync(
        EngineContext target, LocatedVolume located, WorkFolder work, bool hasRoot, CancellationToken cancel)
    {
        var files = target.Step.Files.Of(located.Directory);
        if (folder is not null)
        {
            LocatedVolume.RequireFolder(files, work.New, folder, Origin);
            return folder;
        }

        if (hasRoot || LoneFolders(files, work.New).ToList() is not [var outermost, ..] lone)
        {
            return "";
        }

        var mountPoints = (await target.Engine.ListAsync(label: null, cancel)).SelectMany(container => container.Mounts)
            .Where(mount => mount.Source == located.Name.Volume)
            .Select(mount => Path.Join(mount.Target, located.Name.Within).Trim('/'));
        if (lone.Intersect(mountPoints).FirstOrDefault() is { } mountPoint)
        {
            return mountPoint;
        }

        target.Step.Warn($"all of it lies in the folder {outermost}. If that was the volume's mount point, "
            + $"import again with --replace --path {outermost}");
        return "";
    }
}
