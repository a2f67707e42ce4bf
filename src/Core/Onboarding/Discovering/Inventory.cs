using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Engine.Sources;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Onboarding.Discovering;

/// <summary>Sorts every volume and mounted path into include, review and skip. It changes nothing, and starts no container.</summary>
/// <param name="engine">Null if there is none, and only Compose files are known.</param>
internal sealed class Inventory(
    Settings settings, IContainerEngine client, ProjectReader readProject, IReadOnlyList<Job> jobs, EngineState? engine)
{
    private readonly List<Coverage> _coverages = Coverage.Of(client, readProject, jobs, engine);

    /// <summary>The volumes that may hold data, and that no job backs up.</summary>
    public List<MountFinding> UncoveredVolumes() =>
    [
        .. Gather([]).Where(finding => finding.Volume is not null)
            .Select(finding => Judge(finding, []))
            .Where(finding => finding is { CoveredBy: [], Advice: not Advice.Skip, HoldsData: not false }),
    ];

    public List<MountFinding> Take(IReadOnlyList<ComposeProject> projects) =>
    [
        .. Gather(projects).Select(finding => Judge(finding, projects))
            .OrderBy(finding => finding.Project is null)
            .ThenBy(finding => finding.Project, StringComparer.Ordinal)
            .ThenBy(finding => finding.Advice)
            .ThenBy(finding => finding.Source, StringComparer.Ordinal),
    ];

    private IEnumerable<MountFinding> Gather(IReadOnlyList<ComposeProject> projects)
    {
        List<MountUse> uses =
        [
            .. from container in engine?.Containers ?? []
               from mount in container.Mounts
               select new MountUse(container.Project, container.ServiceName ?? container.Name, container.Image, mount, container)
               {
                   AllMounts = container.Mounts,
               },
            .. from project in projects
               from service in project.Services
               from mount in service.Mounts
               select new MountUse(project.Name, service.Name, service.Image, mount, Container: null) { AllMounts = service.Mounts },
        ];
        var actual = uses.Where(use => use.Container is not null).Select(use => (use.Selector, use.Mount.Target)).ToHashSet();
        var volumes = (engine?.Volumes ?? []).ToDictionary(volume => volume.Name);
        var used = uses.Where(use => use.Container is not null || !actual.Contains((use.Selector, use.Mount.Target)))
            .GroupBy(use => use.Mount is { Source: "" } or { UnsetVariable: not null } ? ($"{use}", use.Project) : (use.Mount.Source, null))
            .Select(same => new MountFinding(same.Key.Item1, [.. same], volumes.GetValueOrDefault(same.Key.Item1)))
            .ToList();
        var unused = volumes.Keys.Except(used.Select(finding => finding.Source));
        return used.Concat(unused.Select(name => new MountFinding(name, [], volumes[name])));
    }

    private MountFinding Judge(MountFinding finding, IReadOnlyList<ComposeProject> projects)
    {
        finding = finding with { Database = finding.Uses.Select(DatabaseDetector.Of).FirstOrDefault(database => database is not null) };
        var skipped = WhySkipped(finding);
        if (skipped is null)
        {
            finding = LookInside(finding);
            skipped = finding is { IsAnonymous: true, Uses: [], HoldsData: false } ? "is anonymous, unused and empty" : null;
        }

        var coverages = _coverages.FindAll(coverage => coverage.Copies(finding) || coverage.Dumps(finding));
        finding = finding with { CoveredBy = [.. coverages.Select(coverage => coverage.Job.Name)] };
        var folder = finding.IsBind ? projects.FirstOrDefault(project => project.Name == finding.Project)?.Folder : null;
        var isInProject = folder is not null && new ProjectFolder(folder).Inside(finding.Source) is not null;
        var doubt = Fault(finding, coverages) ?? (coverages.Count > 0 || isInProject ? null
            : folder is not null && Paths.Below(Paths.Real(finding.Source), Paths.Real(folder)) is not null
                ? "holds the project's own folder"
            : OpenQuestion(finding));
        return skipped is not null ? finding with { Advice = Advice.Skip, Reason = skipped }
            : doubt is not null ? finding with { Advice = Advice.Review, Reason = doubt }
            : finding with { Advice = Advice.Include, Reason = WhyIncluded(finding) };
    }

    private static string WhyIncluded(MountFinding finding) =>
        finding.Database is { } database ? $"holds a database ({database})"
        : finding.Uses.Count == 0 ? "is in a job"
        : !finding.Uses.Any(use => use.Mount.Writable) ? "is read by the service, as its config is"
        : finding.HoldsData is null ? "is written by the service; its contents could not be checked"
        : "holds data that the service writes";

    /// <summary>What only the user can decide. A job that covers it is the answer.</summary>
    private static string? OpenQuestion(MountFinding finding) =>
        finding.Uses.Count == 0 ? "is used by no container"
        : finding.IsAnonymous ? "is anonymous, and lost when its container is removed. Give it a name"
        : finding.Volume is { BoundFolder: null, Definition: var volume }
            && (volume.Driver != "local" || volume.Options.ContainsKey("device"))
            ? "lies on another disk or machine, which may have its own backup"
        : !finding.IsBind ? null
        : File.Exists(finding.Source) ? "is a single file, and a job takes folders"
        : !finding.Uses.Any(use => use.Mount.Writable) ? "is only read here; its owner may back it up"
        : finding.Database is null && finding.Uses.All(use => !use.Mount.Writable || MountRules.IsBulk(use.Mount, use.AllMounts))
            ? "looks like media or downloads, and is large"
        : null;

    /// <summary>What is wrong, with a job or without.</summary>
    private string? Fault(MountFinding finding, List<Coverage> coverages) =>
        finding.Uses.Select(use => use.Mount.UnsetVariable).FirstOrDefault(name => name is not null) is { } variable
            ? $"depends on the variable {variable}, which is not set"
        : finding.IsBind && engine is not null && !client.IsLocal ? "lies on the engine's machine"
        : finding.IsBind ? IsMissing(finding.Source) ? "does not exist" : ContentFault(finding, coverages)
        : engine is not null && finding is { Volume: null, IsAnonymous: false } ? "does not exist"
        : ContentFault(finding, coverages);

    private static string? ContentFault(MountFinding finding, List<Coverage> coverages) =>
        finding.HoldsData == false ? "is empty"
        : finding.Database is { } database && coverages.Count > 0 && !coverages.Exists(coverage => coverage.Dumps(finding)
            || finding.Uses.All(use => !use.Mount.Writable || coverage.Holds(use)))
            ? $"holds a database ({database}) that is copied while it runs. Hold its container, or add a dump"
        : !coverages.Exists(coverage => coverage.Copies(finding))
            && coverages.SelectMany(coverage => coverage.DumpsOf(finding)).ToList() is [_, ..] dumps
            && dumps.TrueForAll(dump => dump.Databases.Count > 0)
            ? $"is dumped only in part: {Words.List(dumps.SelectMany(dump => dump.Databases))}. Drop \"databases\" to dump all"
        : null;

    /// <summary>Behind a folder that this user may not enter, it may well exist.</summary>
    private static bool IsMissing(string path) => !Path.Exists(Paths.Real(path)) && Paths.IsReadableDirectory(Paths.NearestExisting(path));

    private string? WhySkipped(MountFinding finding)
    {
        var reasons = finding.Uses.Select(use => use.WhyNoData).ToList();
        var stores = jobs.Where(job => job.Backup is not null).Select(job => job.Store.Directory).Append(settings.SaveDirectory);
        return settings.Ignores(finding.Source) ? "is named in ignore_mounts"
            : _coverages.Find(coverage => coverage.LeavesOut(finding)) is { } leaver
                && !_coverages.Exists(one => one.Copies(finding) || one.Dumps(finding))
                ? $"is left out by the job {leaver.Job.Name}"
            : finding.IsBind && stores.Any(store => Paths.Below(store, finding.Source) is not null) ? "holds vbackup's own backups"
            : finding.Volume?.Definition.Options.GetValueOrDefault("type") == "tmpfs" ? "is held in memory"
            : finding.Database is null && reasons.Count > 0 && !reasons.Contains(null) ? reasons[0]
            : null;
    }

    private MountFinding LookInside(MountFinding finding)
    {
        var isHere = engine is null || client.IsLocal;
        var place = finding.IsBind ? isHere ? finding.Source : null : finding.Volume?.ReadableAt ?? finding.Volume?.BoundFolder;
        if (place is not ['/', ..] || !Paths.IsReadableDirectory(place))
        {
            return finding with { HoldsData = File.Exists(place) ? true : null };
        }

        // An ordinary user may not see into all of it.
        var holdsData = new SourceView("", Paths.Real(place), []).HoldsData();
        return finding with
        {
            HoldsData = holdsData || Environment.IsPrivilegedProcess || !Directory.EnumerateDirectories(place).Any() ? holdsData : null,
            Database = finding.Database ?? DatabaseDetector.In(Paths.Real(place)),
        };
    }
}
