using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Engine.Sources;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Onboarding.Discovering;

/// <summary>
/// Sorts every volume and mounted path into include, review and skip. It changes nothing, and starts no container.
/// </summary>
/// <param name="engine">Null if there is no container engine, and only Compose files are known.</param>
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

    public List<MountFinding> Classify(IReadOnlyList<ComposeProject> projects) =>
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
               select new MountUse(
                   container.Project, container.ServiceName ?? container.Name, container.Image, mount, container)
               {
                   AllMounts = container.Mounts,
               },
            .. from project in projects
               from service in project.Services
               from mount in service.Mounts
               select new MountUse(project.Name, service.Name, service.Image, mount, Container: null)
               {
                   AllMounts = service.Mounts,
               },
        ];
        var actual = uses
            .Where(use => use.Container is not null)
            .Select(use => (use.Selector, use.Mount.Target))
            .ToHashSet();
        var volumes = (engine?.Volumes ?? []).ToDictionary(volume => volume.Name);
        var used = uses.Where(use => use.Container is not null || !actual.Contains((use.Selector, use.Mount.Target)))
            .GroupBy(use => use.Mount is { Source: "" } or { UnsetVariable: not null }
                ? ($"{use}", use.Project)
                : (use.Mount.Source, null))
            .Select(sameSource =>
                new MountFinding(
                    sameSource.Key.Item1, [.. sameSource], volumes.GetValueOrDefault(sameSource.Key.Item1)))
            .ToList();
        var unused = volumes.Keys.Except(used.Select(finding => finding.Source));
        return used.Concat(unused.Select(name => new MountFinding(name, [], volumes[name])));
    }

    private MountFinding Judge(MountFinding finding, IReadOnlyList<ComposeProject> projects)
    {
        var database = finding.Uses.Select(DatabaseDetector.Of).FirstOrDefault(name => name is not null);
        finding = finding with { Database = database };
        var skipReason = WhySkipped(finding);
        if (skipReason is null)
        {
            finding = LookInside(finding);
            if (finding is { IsAnonymous: true, Uses: [], HoldsData: false })
            {
                skipReason = "is anonymous, unused and empty";
            }
        }

        var coverages = _coverages.FindAll(coverage => coverage.Copies(finding) || coverage.Dumps(finding));
        finding = finding with { CoveredBy = [.. coverages.Select(coverage => coverage.Job.Name)] };
        var reviewReason = WhyReviewed(finding, projects, coverages);
        if (skipReason is not null)
        {
            return finding with { Advice = Advice.Skip, Reason = skipReason };
        }

        return reviewReason is not null
            ? finding with { Advice = Advice.Review, Reason = reviewReason }
            : finding with { Advice = Advice.Include, Reason = WhyIncluded(finding) };
    }

    private string? WhyReviewed(MountFinding finding, IReadOnlyList<ComposeProject> projects, List<Coverage> coverages)
    {
        var folder = finding.IsBind
            ? projects.FirstOrDefault(project => project.Name == finding.Project)?.Folder
            : null;
        var isInProject = folder is not null && new ProjectFolder(folder).Inside(finding.Source) is not null;
        if (Fault(finding, coverages) is { } fault)
        {
            return fault;
        }

        if (coverages.Count > 0 || isInProject)
        {
            return null;
        }

        var containsProject =
            folder is not null && Paths.Below(Paths.Real(finding.Source), Paths.Real(folder)) is not null;
        return containsProject ? "holds the project's own folder" : OpenQuestion(finding);
    }

    private static string WhyIncluded(MountFinding finding) => finding switch
    {
        { Database: { } database } => $"holds a database ({database})",
        { Uses.Count: 0 } => "is in a job",
        _ when !IsWritten(finding) => "is read by the service, as its config is",
        { HoldsData: null } => "is written by the service; its contents could not be checked",
        _ => "holds data that the service writes",
    };

    private static bool IsWritten(MountFinding finding) => finding.Uses.Any(use => use.Mount.Writable);

    /// <summary>
    /// Why only the user can decide whether to back up the mount. A job that covers the mount settles that.
    /// </summary>
    private static string? OpenQuestion(MountFinding finding) => finding switch
    {
        { Uses.Count: 0 } => "is used by no container",
        { IsAnonymous: true } => "is anonymous, and lost when its container is removed. Give it a name",
        { Volume: { BoundFolder: null, Definition: var volume } }
            when volume.Driver != "local" || volume.Options.ContainsKey("device") =>
            "lies on another disk or machine, which may have its own backup",
        { IsBind: false } => null,
        _ when !IsWritten(finding) => "is only read here; its owner may back it up",
        { Database: null }
            when finding.Uses.All(use => !use.Mount.Writable || MountRules.IsBulk(use.Mount, use.AllMounts)) =>
                "looks like media or downloads, and is large",
        _ => null,
    };

    /// <summary>What is wrong with the mount, whether or not a job covers it. Null if nothing is wrong.</summary>
    private string? Fault(MountFinding finding, List<Coverage> coverages)
    {
        if (finding.Uses.Select(use => use.Mount.UnsetVariable).FirstOrDefault(name => name is not null)
            is { } variable)
        {
            return $"depends on the variable {variable}, which is not set";
        }

        if (finding.IsBind && engine is not null && !client.IsLocal)
        {
            return "lies on the engine's machine";
        }

        var isMissing = finding.IsBind
            ? IsMissing(finding.Source)
            : engine is not null && finding is { Volume: null, IsAnonymous: false };
        return isMissing ? "does not exist" : ContentFault(finding, coverages);
    }

    private static string? ContentFault(MountFinding finding, List<Coverage> coverages)
    {
        if (finding.HoldsData == false)
        {
            return "is empty";
        }

        if (finding.Database is { } database && coverages.Count > 0 && !coverages.Exists(IsConsistent))
        {
            return $"holds a database ({database}) that is copied while it runs. "
                + "Stop its container for the backup, or add a dump";
        }

        if (coverages.Exists(coverage => coverage.Copies(finding)))
        {
            return null;
        }

        var dumps = coverages.SelectMany(coverage => coverage.DumpsOf(finding)).ToList();
        return dumps.Count > 0 && dumps.TrueForAll(dump => dump.Databases.Count > 0)
            ? $"is dumped only in part: {Words.List(dumps.SelectMany(dump => dump.Databases))}. "
                + "Drop \"databases\" to dump all"
            : null;

        bool IsConsistent(Coverage coverage) =>
            coverage.Dumps(finding)
            || finding.Uses.All(use => !use.Mount.Writable || coverage.TakesCareOfContainer(use));
    }

    /// <summary>
    /// A path behind a folder that this user may not enter may well exist, so it does not count as missing.
    /// </summary>
    private static bool IsMissing(string path) =>
        !Path.Exists(Paths.Real(path)) && Paths.IsReadableDirectory(Paths.NearestExisting(path));

    private string? WhySkipped(MountFinding finding)
    {
        var reasons = finding.Uses.Select(use => use.WhyNoData).ToList();
        var stores = jobs
            .Where(job => job.Backup is not null)
            .Select(job => job.Store.Directory)
            .Append(settings.SaveDirectory);
        if (settings.Ignores(finding.Source))
        {
            return "is named in ignore_mounts";
        }

        if (_coverages.Find(coverage => coverage.LeavesOut(finding)) is { } excluding
            && !_coverages.Exists(coverage => coverage.Copies(finding) || coverage.Dumps(finding)))
        {
            return $"is left out by the job {excluding.Job.Name}";
        }

        if (finding.IsBind && stores.Any(store => Paths.Below(store, finding.Source) is not null))
        {
            return "holds vbackup's own backups";
        }

        if (finding.Volume?.Definition.Options.GetValueOrDefault("type") == "tmpfs")
        {
            return "is held in memory";
        }

        return finding.Database is null && reasons.Count > 0 && !reasons.Contains(null) ? reasons[0] : null;
    }

    private MountFinding LookInside(MountFinding finding)
    {
        var isEngineLocal = engine is null || client.IsLocal;
        var boundPath = isEngineLocal ? finding.Source : null;
        var place = finding.IsBind ? boundPath : finding.Volume?.ReadableAt ?? finding.Volume?.BoundFolder;
        if (place is not ['/', ..] || !Paths.IsReadableDirectory(place))
        {
            return finding with { HoldsData = File.Exists(place) ? true : null };
        }

        var holdsData = new SourceView("", Paths.Real(place), []).HoldsData();

        // An ordinary user may be unable to see into the subfolders, so finding no data there proves nothing.
        var isCertain = holdsData || Environment.IsPrivilegedProcess || !Directory.EnumerateDirectories(place).Any();
        return finding with
        {
            HoldsData = isCertain ? holdsData : null,
            Database = finding.Database ?? DatabaseDetector.In(Paths.Real(place)),
        };
    }
}
