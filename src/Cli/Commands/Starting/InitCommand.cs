using System.CommandLine;
using VBackup.Cli.Invoking;
using VBackup.Cli.Output;
using VBackup.Cli.Wiring;
using VBackup.Core.Configuration.Loading;
using VBackup.Core.Configuration.Reading;
using VBackup.Core.Onboarding.Destinations;
using VBackup.Core.Onboarding.Drafting;
using VBackup.Core.Onboarding.Writing;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;

namespace VBackup.Cli.Commands.Starting;

internal static class InitCommand
{
    private static readonly Option<string[]> Sources = new("--source")
    {
        Description = "A folder, a file or a Docker volume to back up; may be repeated",
        HelpName = "PATH|VOLUME",
    };

    private static readonly Option<string> Name = new("--name", "-n")
    {
        Description = "The name of one job for all sources; by default each source is a job, named after it",
        HelpName = "NAME",
    };

    private static readonly Option<string[]> CopyTo = new("--copy-to")
    {
        Description = $"Keep a copy in {Destination.Forms}; may be repeated",
        HelpName = "PLACE",
    };

    private static readonly Option<string> BackupTo = new("--backup-to")
    {
        Description = "The folder for the backups, or a server as for --copy-to, to keep none on this machine",
        HelpName = "PLACE",
    };

    private static readonly Option<StoreKind?> Kind = new("--store")
    {
        Description = "The kind of backups; by default restic, if that is installed",
        HelpName = "restic|archive",
    };

    private static readonly Option<Frequency?> Every =
        new("--every") { Description = "How often; by default every day", HelpName = "hour|day|week" };

    private static readonly Option<string> KeyFile =
        new("--key-file") { Description = "The key of earlier backups, instead of a new one", HelpName = "FILE" };

    public static Command Create() => new Verb(
        "init", "Set up encrypted backups and their copies, or add a job or a copy; without --source, it asks",
        [Sources, Name, CopyTo, BackupTo, Kind, Every, KeyFile, Flags.DryRun], ExecuteAsync)
    {
        Examples =
        [
            "init", "init --source ~/photos --copy-to sftp://me@nas.lan/backups",
            "init --source pgdata --backup-to /mnt/usb --every hour", "init --copy-to s3://bucket/backups",
        ],
    }.TakingName(Name);

    private static async Task<int> ExecuteAsync(Invocation invocation)
    {
        var config = ReadConfig(invocation);
        await using var services = invocation.NewServices(config.Settings);
        var (plan, drafts) = await PlanAsync(invocation, config, services);

        var secrets = new SecretFiles(config.Settings);
        var trial = services.NewDestinationTrial(secrets, invocation.Cancel);
        var keys = new KeySetup(invocation, trial, secrets);
        var givenKey = invocation.Get(KeyFile) is { } file ? keys.ReadGiven(file, plan) : null;
        plan = await new DestinationSetup(invocation, services.Tools, trial, secrets).PrepareAsync(plan);

        var report = new InitReport(invocation, plan, drafts);
        var files = FilesOf(plan, drafts);
        if (invocation.Get(Flags.DryRun))
        {
            report.Warn();
            report.PrintDryRun(files);
            return ExitCode.Success;
        }

        var newKey = await keys.SettleAsync(plan, drafts, givenKey);
        invocation.Cancel.ThrowIfCancellationRequested();
        report.Warn();

        // The jobs folder comes first, because a base file without this folder beside it stands for the jobs in /etc.
        Disk.CreatePrivateDirectory(config.Settings.JobsDirectory);
        files.InsertRange(0, secrets.New);
        DraftFile.WriteAll(files);
        report.Print(files, newKey);
        report.AdviseOnNextSteps(keys.Found);
        return ExitCode.Success;
    }

    private static async Task<(StoragePlan Plan, List<JobDraft> Drafts)> PlanAsync(
        Invocation invocation, ConfigDraft config, Services services)
    {
        var request = new StorageRequest(
            invocation.Get(BackupTo) is { } place ? Destination.Parse(place) : null,
            [.. (invocation.Get(CopyTo) ?? []).Select(Destination.Parse)],
            invocation.Get(Kind),
            invocation.Get(Every));
        var jobs = services.NewJobsFor(config.Installation, invocation.Cancel);
        var namesCopies = request.Copies.Count > 0;
        List<JobDraft> drafts = [];
        if (invocation.Get(Sources) is [_, ..] sources)
        {
            // Only the storage's own jobs get its copies, so no other job can stand in for a new one.
            var repeatable = StoragePlan.For(config, request).CopiedJobs;

            // On a rebuilt machine, the data is yet to be restored.
            var found = await jobs.FindAsync(sources, mayBeMissing: invocation.Get(KeyFile) is not null);
            drafts = jobs.AllOf(found, invocation.GetName(Name), repeatable);
        }
        else if (Screen.CanPrompt && !(namesCopies && StoragePlan.For(config, request) is ExistingStoragePlan))
        {
            var questions = new InitQuestions(invocation);
            drafts = await questions.WhatAsync(jobs, invocation.GetName(Name), allowsNone: namesCopies);
            request = await questions.CompleteAsync(config, request, drafts);
        }
        else if (invocation.GetName(Name) is not null
            || !(namesCopies || (request.BackupTo is not null && config.IsNew)))
        {
            throw new UsageException("name what to back up with --source. There is no terminal to ask on.");
        }

        var plan = StoragePlan.For(config, request);
        plan.Validate(drafts);
        return (plan, drafts);
    }

    /// <summary>The base file comes before the jobs, which would be plain archives without its storage.</summary>
    private static List<DraftFile> FilesOf(StoragePlan plan, List<JobDraft> drafts)
    {
        var config = plan.Config;
        var files = drafts.ConvertAll(draft => draft.ToFile(config.Settings, plan.JobOptions));
        if (plan.ConfigText != config.Text)
        {
            files.Insert(0, new DraftFile(config.File, plan.ConfigText, Original: config.IsNew ? null : config.Text));
        }

        return files;
    }

    private static ConfigDraft ReadConfig(Invocation invocation)
    {
        var file = ConfigSearch.Named(invocation.Get(Flags.Config))
            ?? (Environment.IsPrivilegedProcess || RunsSystemJobs(invocation)
                ? ConfigSearch.SystemFile
                : ConfigSearch.UserFile);
        if (Directory.Exists(file))
        {
            throw new UsageException($"{file} is a folder. Name a file, such as {file}/config.json.");
        }

        return File.Exists(file) ? ConfigDraft.Read(invocation.Loader) : ConfigDraft.New(file);
    }

    /// <summary>
    /// Whether this user runs the jobs of the system's config. A config of the user's own would hide those jobs, and
    /// their backups would silently end.
    /// </summary>
    private static bool RunsSystemJobs(Invocation invocation)
    {
        try
        {
            return invocation.Loader.Settings is { BaseFile: ConfigSearch.SystemFile } system
                && Paths.IsWritable(system.StateDirectory);
        }
        catch (ConfigException)
        {
            return false;
        }
    }
}
