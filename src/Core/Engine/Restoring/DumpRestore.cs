using System.Security.Cryptography;
using VBackup.Core.Contracts;
using VBackup.Core.Engine.Capturing;
using VBackup.Core.Engine.Containers;
using VBackup.Core.Engine.Dumping;
using VBackup.Core.Engine.Swapping;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform.Files;
using VBackup.Core.State.Jobs;
using VBackup.Core.State.Undo;

namespace VBackup.Core.Engine.Restoring;

/// <summary>
/// The part of a restore that concerns dumps. It comes after the files, while the applications are still stopped.
/// </summary>
internal sealed class DumpRestore(
    Settings settings, StateStore states, RestorePlan plan, StepContext step, UndoLog undoLog)
{
    // Maps a dump's name to the folder into which the dump is unpacked.
    private readonly Dictionary<string, string> _folders = [];

    // Maps a dump's name to the place for its plain data. Null stands for save_dir.
    private readonly Dictionary<string, string?> _places = [];

    private Job Job => plan.Request.Job;

    /// <summary>
    /// Creates the folders to unpack into.
    /// Call it while the databases run, because their disks are mounted only then.
    /// </summary>
    public async Task<List<Extraction>> ExtractionsAsync(CancellationToken cancel)
    {
        foreach (var dump in plan.Dumps)
        {
            _places[dump.Name] = await PlaceForAsync(dump, cancel);
        }

        var extractions = new List<Extraction>();
        foreach (var dumps in plan.Dumps.GroupBy(dump => _places[dump.Name]))
        {
            var folder = dumps.Key is { } parent
                ? Disk.CreatePrivateDirectory(
                    Path.Join(step.Workspace.NewDirectoryIn(parent, $"{Job.StateDirectory}/restore"), "dumps"))
                : step.Workspace.NewDirectory("dumps");
            foreach (var dump in dumps)
            {
                _folders[dump.Name] = folder;
            }

            extractions.Add(new Extraction(
                [.. dumps.SelectMany(dump => dump.Paths.Select(path => Path.Join(dump.Name, path)))], folder));
        }

        return extractions;
    }

    /// <summary>
    /// Runs the unpacking, and ends it before the dumps fill the memory. Their size cannot be checked beforehand,
    /// because a new machine does not know it.
    /// </summary>
    public async Task LimitMemoryAsync(Func<CancellationToken, Task> unpack, CancellationToken cancel)
    {
        if (!_places.ContainsValue(MemoryFolder.Location))
        {
            await unpack(cancel);
        }
        else if (!await MemoryFolder.TryWithinRoomAsync(unpack, cancel))
        {
            throw new BackupException(
                $"the job is encrypted, and there is no room for its dumps in memory. {PlaintextPlaces.Remedy}.");
        }
    }

    /// <param name="swap">The swap that has replaced the files, and is committed.</param>
    /// <param name="kept">The list to which the folders with replaced data are added.</param>
    public async Task LoadAsync(Swap swap, ContainerStopper stopper, List<string> kept, CancellationToken cancel)
    {
        var loaded = plan.Targets.Select(target => $"{target.Source}").ToList();
        try
        {
            // Database files come first, because a server that is started for its load may open them.
            foreach (var dump in plan.Dumps.OrderBy(dump => dump.Database.ReplacedFile is null))
            {
                kept.AddRange(swap.CleanUp());
                if (await LoadAsync(dump, swap, stopper, cancel) is { } folder)
                {
                    kept.Add(folder);
                }

                loaded.Add($"{dump}");
                await stopper.FailIfStartedAsync();
            }
        }
        catch when (loaded.Count > 0)
        {
            var aside = kept.Count > 0 ? $"; the replaced data is kept in {Words.List(kept)}" : "";
            step.Warn($"restored before that: {Words.List(loaded)}{aside}");
            throw;
        }
    }

    private async Task<string?> LoadAsync(
        DumpTarget dump, Swap swap, ContainerStopper stopper, CancellationToken cancel)
    {
        var folder = Path.Join(_folders[dump.Name], dump.Name);
        var now = step.Clock.GetUtcNow();
        if (!Directory.Exists(folder) || Directory.GetFiles(folder).Length == 0)
        {
            throw Extraction.Missing(dump.Name);
        }

        var request = new LoadRequest(undoLog, folder, KeptFolder(dump, now), swap, now, StartAsync);
        var kept = await dump.Database.LoadAsync(request, step, cancel);
        if (kept is not null && _places[dump.Name] == MemoryFolder.Location)
        {
            step.Warn($"the job is encrypted, so what {dump.Database.Place} held before is kept in memory, "
                + $"where a reboot ends it. If you need it, move {kept} to a disk that you trust");
        }

        return kept;

        async Task<bool> StartAsync(string[] ids) => (await stopper.StartAgainAsync(only: [.. ids])).Count > 0;
    }

    /// <summary>Chooses the folder for a dump's plain data. Null stands for <c>save_dir</c>.</summary>
    private async Task<string?> PlaceForAsync(DumpTarget dump, CancellationToken cancel)
    {
        if (!Job.Backup!.IsEncrypted)
        {
            return null;
        }

        var dataPaths = dump.Database.DataPaths;
        var replaced = dataPaths.Concat(plan.Targets.Select(target => target.Directory).OfType<string>());
        var occupied = new CapturePlaces(
            Job.StateDirectory, [.. replaced.Select(path => new SourceView("", path, []))], []);
        var places = new PlaintextPlaces(settings, occupied);

        // Room is needed for the dump that is loaded, and for the dump of what it replaces.
        var bytes = 2 * states.Load(Job).Sizes.GetValueOrDefault(dump.Name).Bytes;
        var parent = places.Choose(
            await dump.Database.PathsOnDataDiskAsync(Job, step, cancel), bytes, $"the dump \"{dump.Name}\"");
        return parent == places.State ? null : parent;
    }

    private string KeptFolder(DumpTarget dump, DateTimeOffset now)
    {
        var name = $"{dump.Name}_{now.ToLocalTime():yyyy-MM-dd_HH-mm-ss.fff}";

        // Other users may be able to write outside save_dir.
        // A name that is hard to guess keeps them from creating it first.
        return _places[dump.Name] is { } parent
            ? Path.Join(
                parent,
                $"{WorkFolder.Marker}{Job.Name}-{name}-{RandomNumberGenerator.GetHexString(8, lowercase: true)}")
            : Path.Join(Job.StateDirectory, "replaced", name);
    }
}
