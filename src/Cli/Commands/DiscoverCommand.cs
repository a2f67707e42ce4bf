using System.CommandLine;
using VBackup.Cli.Invoking;
using VBackup.Cli.Output;
using VBackup.Cli.Wiring;
using VBackup.Core;
using VBackup.Core.Configuration.Loading;
using VBackup.Core.Model;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Onboarding.Discovering;
using VBackup.Core.Onboarding.Drafting;
using VBackup.Core.Onboarding.Writing;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;

namespace VBackup.Cli.Commands;

internal static class DiscoverCommand
{
    private static readonly Argument<string[]> Folders =
        new("DIR") { Description = "Folders to search for Compose files", Arity = ArgumentArity.ZeroOrMore };

    private static readonly Option<bool> FailOnReview =
        Flags.Switch("Exit with 4 if anything is to be reviewed", "--fail-on-review");
    private static readonly Option<bool> Write =
        Flags.Switch("Create a job file for each project that has none", "--write");

    public static Command Create() => new Verb(
        "discover", "Find the volumes and mounted folders that need a backup, and say which have one",
        [Write, FailOnReview], ExecuteAsync)
    {
        Examples = ["discover", "discover /opt/stacks --write"],
    }.Taking(Folders);

    private static async Task<int> ExecuteAsync(Invocation invocation)
    {
        List<string> folders = [.. (invocation.Find(Folders) ?? []).Select(RequireFolder)];
        var hasConfig = invocation.Get(Write) || ConfigSearch.IsExpected(invocation.Get(Flags.Config));
        await using var services = hasConfig
            ? invocation.NewServices()
            : invocation.NewServices(Settings.WithoutConfig(Environment.CurrentDirectory));
        var installation = hasConfig && services.Settings.MayHaveJobs ? invocation.Loader.Load() : Installation.Empty;
        var jobs = installation.UsableJobs;
        foreach (var broken in installation.Jobs.Where(entry => entry.Job is null))
        {
            invocation.Log.Warning("{Job:l} covers nothing, as it is broken: {Problem:l}", broken.Name, broken.Error);
        }

        var engine = await ReadEngineAsync(invocation, services, isNeeded: folders.Count == 0);
        var search = services.NewProjectSearch();
        search.AddFrom(engine?.Containers ?? []);
        folders.ForEach(folder => search.AddFrom(folder, invocation.Cancel));
        var projects = search.Found.ConvertAll(found => found.Project);
        foreach (var twins in projects.GroupBy(project => project.Name, project => project.Folder)
            .Where(folders => folders.Count() > 1))
        {
            invocation.Log.Warning(
                "{Folders:l} are all the project {Name:l}, and Compose would mix them up too. Give each a name.",
                Words.List(twins), twins.Key);
        }

        var findings = services.NewInventory(jobs, engine).Classify(projects);
        var drafts = FoundJob.Draft(search.Found, findings, jobs);
        List<string> errors = [.. search.Errors];
        var written = invocation.Get(Write) ? WriteJobs(invocation, drafts, installation, errors) : [];
        invocation.Print(
            new
            {
                Engine = engine is null ? null : services.Engine.Address,
                Projects = projects.Select(
                    project => new { project.Name, project.Folder, Files = project.ComposeFiles }),
                Mounts = findings.Select(ToJson),
                Errors = errors,
                Written = written,
            },
            () => Print(invocation, findings, written, offersWrite: drafts.Count > 0 && !invocation.Get(Write)));
        errors.ForEach(error => invocation.Log.Error("{Problem:l}", error));
        if (errors.Count > 0)
        {
            return ExitCode.Failure;
        }

        var needsReview = findings.Exists(finding => finding.Advice == Advice.Review);
        return needsReview && invocation.Get(FailOnReview) ? ExitCode.Review : ExitCode.Success;
    }

    private static string RequireFolder(string folder)
    {
        if (!Directory.Exists(folder))
        {
            throw new UsageException($"{folder} is not a folder. Name one that holds Compose files, at any depth.");
        }

        return Paths.Absolute(folder, Environment.CurrentDirectory);
    }

    private static async Task<EngineState?> ReadEngineAsync(Invocation invocation, Services services, bool isNeeded)
    {
        try
        {
            return await EngineState.ReadAsync(services.Engine, invocation.Cancel);
        }
        catch (BackupException error) when (isNeeded)
        {
            throw new BackupException($"{error.Message} Compose files need no engine: name their folder.", error);
        }
        catch (BackupException error)
        {
            invocation.Log.Warning("only the files are read: {Problem:l}", error.Message);
            return null;
        }
    }

    /// <param name="errors">Receives a message for each job whose backups would have no safe place.</param>
    private static List<string> WriteJobs(
        Invocation invocation, List<JobDraft> drafts, Installation installation, List<string> errors)
    {
        var settings = invocation.Loader.Settings;
        var storage = ExistingStorage.Find(invocation.Loader, installation);
        var jobOptions = storage?.JobOptions ?? NewJobOptions.OwnArchives(settings, invocation.Loader.LoadFrames());
        var written = new List<string>();
        foreach (var draft in drafts)
        {
            var file = draft.ToFile(settings, jobOptions);
            if (NameRules.Problem("job name", draft.Name) is { } problem)
            {
                invocation.Log.Warning("no file was written: {Problem:l}", problem);
            }
            else if (draft.IsTakenIn(settings, installation))
            {
                invocation.Log.Warning(
                    "no file was written for {Subject:l}: a job or a file named {Name:l} exists",
                    draft.Subject, draft.Name);
            }
            else if (BackupPlaces.Problem(draft, jobOptions, settings) is { } unfit)
            {
                errors.Add($"no file was written for {draft.Subject}: {unfit}");
            }
            else
            {
                DraftFile.WriteAll([file]);
                written.Add(file.File);
            }
        }

        if (storage is null && written.Count > 0)
        {
            invocation.Log.Warning(
                "the config has no storage for them, so the new jobs write plain archives and have no copy. "
                + "`vbackup init --copy-to PLACE` sets up one that encrypts, for the jobs that are written after it.");
        }

        return written;
    }

    private static void Print(
        Invocation invocation, List<MountFinding> findings, List<string> written, bool offersWrite)
    {
        var screen = invocation.Screen;
        screen.WriteTable(
            ["PROJECT", "ADVICE", "SOURCE", "USED BY", "JOB", "REASON"], findings.Select(ToRow),
            "No volume or mount was found.");
        var counts = Enum.GetValues<Advice>()
            .Select(advice => $"{findings.Count(one => one.Advice == advice)} to {Words.Of(advice)}");
        var uncovered = findings.Count(finding => finding is { Advice: not Advice.Skip, CoveredBy: [] });
        invocation.Log.Information(
            "{Counts:l}; {Uncovered} without a job{Hint:l}", Words.List(counts), uncovered,
            offersWrite ? ". --write creates job files." : "");
        written.ForEach(path => screen.WriteResult($"wrote {path}"));
    }

    private static Cell[] ToRow(MountFinding finding) =>
    [
        finding.Project ?? "-",
        new(
            Words.Of(finding.Advice),
            finding.Advice switch
            {
                Advice.Include => Colour.Green,
                Advice.Review => Colour.Yellow,
                _ => Colour.Faint,
            }),
        finding.Shown,
        finding.Uses.Count > 0 ? Words.List(finding.Uses.Select(use => $"{use}").Distinct()) : "-",
        finding switch
        {
            { CoveredBy.Count: > 0 } => new Cell(Words.List(finding.CoveredBy)),
            { Advice: Advice.Skip } => new Cell("-"),
            _ => new Cell("none", Colour.Red),
        },
        finding.Reason,
    ];

    private static object ToJson(MountFinding finding) => new
    {
        finding.Project,
        Type = finding.IsBind ? "bind" : "volume",
        finding.Source,
        finding.Advice,
        finding.Reason,
        finding.Database,
        finding.CoveredBy,
        UsedBy = finding.Uses.Select(use => new
        {
            Service = use.Project is null ? null : use.User,
            Container = use.Container?.Name,
            use.Mount.Target,
            use.Mount.Writable,
        }),
    };
}
