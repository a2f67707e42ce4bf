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

/// <summary>Unpacks a tar stream aside, and swaps it into a volume once all of it has arrived.</summary>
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

        var (name, info) = (await VolumeName.ResolveAsync(engine, given, cancel), await engine.DescribeAsync(cancel));
        var site = await LocatedVolume.FindAsync(engine, info, name, toFill: true, cancel);
        var holds = site is null
            ? []
            : ContainerStopper.Describe(await VolumeSwap.ContainersAsync(engine, site, cancel), StopMode.Stop).ToList();
        if (site is { IsOnHost: true })
        {
            RequireReplaceable(site, HostFileSystem.Instance);
        }

        var action = site is null ? $"create and fill {name}" : replace ? $"replace all that is in {name}" : $"fill {name}, if it is empty";
        return new VolumeOperationPlan(
            new StepId(name.Short, StepKind.Import), $"Import {Origin}", [action, .. holds],
            (operation, token) => RunAsync(operation, info, name, token))
        {
            Claims = [(LocatedVolume.KeyOf(info, name), $"{name}")],
            DisturbsBackups = site is not null,
        };
    }

    /// <summary>The nested folders that are all there is. Docker's own recipe stores a volume under its mount point.</summary>
    private static IEnumerable<string> LoneFolders(IFileSystem files, string root)
    {
        for (var path = ""; files.Names(RawPath.From(Path.Join(root, path))) is [var only]
            && files.Status(RawPath.From(Path.Join(root, path)) / only) is { IsDirectory: true };)
        {
            yield return path = Path.Join(path, $"{only}");
        }
    }

    private void RequireReplaceable(LocatedVolume site, IFileSystem files)
    {
        if (site.ViewToFill(files).HoldsData() && !replace)
        {
            throw new BackupException($"{site.Name} has data. Pass --replace to delete that, or name another volume.");
        }
    }

    private async Task<StepSummary> RunAsync(VolumeOperation operation, EngineInfo info, VolumeName name, CancellationToken cancel)
    {
        await using var input = file is null
            ? Console.OpenStandardInput()
            : new FileStream(file, FileMode.Open, FileAccess.Read, FileShare.ReadWrite, 0);
        var (side, reader) = (operation.Target, StandardStreams.Detach(input));
        var head = (await reader.ReadAtLeastAsync(Compression.HeadLength, cancel)).Buffer;
        var compression = head.IsEmpty
            ? throw new BackupException($"{Origin} is empty.")
            : Compression.Of(head.Slice(0, Math.Min(head.Length, Compression.HeadLength)).ToArray());
        reader.AdvanceTo(head.Start);
        if (await side.Engine.FindVolumeAsync(name.Volume, cancel) is null)
        {
            operation.RecordNewVolumes([name.Volume]);
            await side.Engine.CreateVolumeAsync(VolumeDefinition.Plain(name.Volume), CancellationToken.None);
        }

        var site = await LocatedVolume.RequireAsync(side.Engine, info, name, toFill: true, cancel);
        var (files, work) = (side.Step.Files.Of(site.Directory), WorkFolder.For(site.Directory, side.Step.Clock.GetUtcNow()));
        RequireReplaceable(site, files);
        var swap = new VolumeSwap(side, site, work);
        swap.Begin();
        await FolderAttributes.ClearAsync(work.New, side.Step, cancel);
        var tar = await UnpackAsync(compression, reader.AsStream(), work, side.Step, cancel);
        var within = await FolderAsync(side, site, work, tar.HasRoot, cancel);
        if (!new SourceView("", Path.Join(work.New, within), []) { Files = files }.HoldsData() && site.ViewToFill(files).HoldsData())
        {
            throw new BackupException($"{Origin} holds no files, so {name} was left as it is. `vbackup volume rm` deletes a volume.");
        }

        await swap.CommitAsync(within, tar.HasRoot || within.Length > 0, () => RequireReplaceable(site, files), cancel);
        operation.KeepNewVolumes();
        var from = within.Length > 0 ? $"{within}/ of {Origin}" : Origin;
        return new StepSummary($"{Words.Size(tar.Bytes)} from {from} ({compression.Name}){side.Step.Downtime.Summary}", tar.Bytes);
    }

    private async Task<TarScanner> UnpackAsync(
        Compression compression, Stream input, WorkFolder work, StepContext step, CancellationToken cancel)
    {
        var scanned = new TarScanner();
        try
        {
            Pump extract = async (tar, token) =>
                scanned = await TarExtractor.ExtractAsync(tar, new([""], work.New), null, step, token, VolumeSwap.MakingRoom);
            await compression.UnpackAsync(input, extract, step, cancel);
            return scanned.HasSequel ? throw new BackupException($"{Origin} holds several tars in a row. Import one.") : scanned;
        }
        catch (InvalidDataException error)
        {
            throw new BackupException($"{Origin} is not a whole tar archive: {error.Message.TrimEnd('.')}.", error);
        }
    }

    private async Task<string> FolderAsync(EngineContext side, LocatedVolume site, WorkFolder work, bool hasRoot, CancellationToken cancel)
    {
        var files = side.Step.Files.Of(site.Directory);
        if (folder is not null)
        {
            LocatedVolume.RequireFolder(files, work.New, folder, Origin);
            return folder;
        }

        if (hasRoot || LoneFolders(files, work.New).ToList() is not [var outermost, ..] lone)
        {
            return "";
        }

        var mountPoints = (await side.Engine.ListAsync(label: null, cancel)).SelectMany(container => container.Mounts)
            .Where(mount => mount.Source == site.Name.Volume)
            .Select(mount => Path.Join(mount.Target, site.Name.Within).Trim('/'));
        if (lone.Intersect(mountPoints).FirstOrDefault() is { } mountPoint)
        {
            return mountPoint;
        }

        side.Step.Warn($"all of it lies in the folder {outermost}. If that was the volume's mount point, "
            + $"import again with --replace --path {outermost}");
        return "";
    }
}
