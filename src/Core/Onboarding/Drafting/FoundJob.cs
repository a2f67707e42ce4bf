using VBackup.Core.Contracts.Containers;
using VBackup.Core.Engine.Sources;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Model.Sources;
using VBackup.Core.Onboarding.Discovering;
using VBackup.Core.Platform.Files;
using static VBackup.Core.Onboarding.Writing.ConfigLines;

namespace VBackup.Core.Onboarding.Drafting;

/// <summary>What a job has to name to cover a project, or a container outside any.</summary>
/// <param name="project">Null where there are no Compose files to go by.</param>
internal sealed class FoundJob(string name, FoundProject? project, List<MountFinding> findings)
{
    private readonly SourceNames _sourceNames = new();

    /// <summary>Folders and volumes that <c>compose_project</c> would not take.</summary>
    private IEnumerable<MountFinding> SeparateSources =>
        findings.Where(finding => finding is { Advice: Advice.Include, CoveredBy: [] } && !IsInProject(finding));

    /// <summary>
    /// The separate sources, with symlinks resolved because those would lead nowhere on a new machine.
    /// </summary>
    private IEnumerable<string> SourcePaths =>
        SeparateSources.Select(finding => finding.IsBind ? Paths.Real(finding.Source) : finding.Source).Distinct();

    /// <summary>
    /// Drafts a job for each project that no job names, and for each other container with data that no job covers.
    /// </summary>
    public static List<JobDraft> Draft(
        IReadOnlyList<FoundProject> projects, IReadOnlyList<MountFinding> findings, IReadOnlyList<Job> jobs)
    {
        var taken = jobs.Select(job => job.Project?.Path).OfType<string>().Select(Paths.Real).ToList();
        var ofProjects =
            from found in projects
            where !taken.Contains(Paths.Real(found.Options.Path))
            let own = findings.Where(finding => finding.Uses.Any(use => use.Project == found.Project.Name)).ToList()
            where own.TrueForAll(finding => finding.CoveredBy.Count == 0) || own.Exists(NeedsJob)
            select new FoundJob(found.Project.Name, found, own);
        var ofOthers = findings
            .Where(finding => finding.Uses.Count > 0 && projects.All(found => found.Project.Name != finding.Project))
            .GroupBy(finding => finding.Project ?? finding.Uses[0].User)
            .Select(same => new FoundJob(same.Key, project: null, [.. same]))
            .Where(found => found.SeparateSources.Any());
        return [.. ofProjects.Concat(ofOthers).Select(found => found.ToDraft())];

        static bool NeedsJob(MountFinding finding) => finding is { CoveredBy: [], Advice: not Advice.Skip };
    }

    private bool IsInProject(MountFinding finding) =>
        project is not null
        && (!finding.IsBind || new ProjectFolder(project.Options.Path).Inside(finding.Source) is not null);

    private bool ContainsWantedData(MountFinding outer) => findings.Exists(
        inner => inner is { Advice: not Advice.Skip, CoveredBy: [] }
            && Paths.Below(outer.Source, inner.Source) is not null);

    private bool IsLeftOut(MountFinding finding) =>
        finding.Advice == Advice.Skip && !(IsInProject(finding) && ContainsWantedData(finding));

    private JobDraft ToDraft() => new(
        name,
        project?.Options.Path ?? name,
        [.. SourcePaths, .. project is null ? [] : new[] { project.Options.Path }],
        [
            .. findings.Where(finding => finding.Advice == Advice.Review)
                .Select(finding => Comment($"To review: {finding.Shown} {finding.Reason}.")),
            .. findings.Where(IsLeftOut).Select(finding => Comment($"Left out: {finding.Shown} {finding.Reason}.")),
            .. project is null ? [] : new[] { Entry("compose_project", Section(ProjectEntries(project.Options))) },
            .. ListUnlessEmpty("source_path", SourceItems()),
            .. ListUnlessEmpty("dumps", DumpItems()),
            .. JobDraft.StopWritersEntries,
        ]);

    private static string[] ListUnlessEmpty(string key, List<string> items) =>
        items.Count > 0 ? [Entry(key, LongList(items))] : [];

    private IEnumerable<string> ProjectEntries(ProjectOptions options)
    {
        // A mount outside the project that holds no data needs no entry, because the job does not warn of it.
        var leftOut = findings
            .Where(finding => finding.Advice == Advice.Skip
                ? IsInProject(finding) || finding.Uses.Any(use => use.WhyNoData is null)
                : !IsInProject(finding) && finding.CoveredBy.Count > 0)
            .Where(finding => !ContainsWantedData(finding))
            .Select(finding => finding.IsAnonymous ? $"{finding.Uses[0]}" : finding.Source)
            .Select(source => Paths.Below(options.Path, source) is { Length: > 0 } inside ? $"./{inside}" : source);
        (string Key, IReadOnlyList<string> Items)[] lists =
            [("files", options.Files), ("env_files", options.EnvFiles), ("leave_out", [.. leftOut])];
        return
        [
            $"\"path\": {Json(options.Path)}",
            .. options.Name is null ? [] : new[] { $"\"name\": {Json(options.Name)}" },
            .. lists
                .Where(list => list.Items.Count > 0)
                .Select(list => $"\"{list.Key}\": {List(list.Items.Select(Json))}"),
        ];
    }

    private List<string> SourceItems() =>
        _sourceNames.Items(
            SourcePaths.Where(inner => !SourcePaths.Any(outer => Paths.Below(outer, inner) is { Length: > 0 })));

    /// <summary>
    /// Dumps only servers that run, because the dump of a stopped server would fail the backup. A server's files are
    /// newer than its dump and date from the same moment as all other files, so a restore prefers the files.
    /// </summary>
    private List<string> DumpItems() =>
    [
        .. from finding in findings
           where finding.Advice != Advice.Skip && DatabaseDetector.CanBeDumped(finding.Database)
           from use in finding.Uses.Where(DatabaseDetector.IsServer).Take(1)
           where use.Container?.State == ContainerState.Running
           let hasFiles = SeparateSources.Contains(finding) || (IsInProject(finding) && !finding.IsAnonymous)
           group (finding.Database, use.User, HasFiles: hasFiles) by use.Selector into same
           let dump = same.First()
           let dumpName = Json(_sourceNames.Claim($"{dump.User}-dump"))
           select $$"""{ "type": "{{dump.Database}}", "name": {{dumpName}}, "container": {{Json(same.Key)}}"""
               + (same.All(mount => mount.HasFiles) ? """, "load_on_restore": false }""" : " }"),
    ];
}
