using System.CommandLine;
using VBackup.Cli.Invoking;
using VBackup.Cli.Output;
using VBackup.Core;
using VBackup.Core.Configuration.Loading;
using VBackup.Core.Configuration.Reading;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Onboarding.Drafting;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;
using VBackup.Core.Tools;

namespace VBackup.Cli.Commands.Starting;

internal static class InitCommand
{
    private static readonly Option<string[]> Sources = new("--source")
    {
        Description = "A folder or a Docker volume to back up; may be repeated",
        HelpName = "DIR|VOLUME",
    };

    private static readonly Option<string> Name =
        new("--name", "-n") { Description = "The job's name; by default that of its source", HelpName = "NAME" };

    private static readonly Option<string> Folder = new("--backup-to")
    {
        Description = "The backups go to a folder of the job's name in this one",
        HelpName = "DIR",
    };

    private static readonly Option<Frequency?> Every =
        new("--every") { Description = "How often; by default every day", HelpName = "hour|day|week" };

    public static Command Create() => new Verb(
        "init", "Write a first config, or add a job; without --source, it asks",
        [Sources, Name, Folder, Every, Flags.DryRun], ExecuteAsync)
    {
        Examples =
        [
            "init", "init --source ~/docs --name docs", "init --source pgdata --backup-to /mnt/usb --every hour",
        ],
    };

    private static async Task<int> ExecuteAsync(Invocation invocation)
    {
        var given = invocation.Get(Sources) ?? [];
        var config = NewConfig(invocation);
        var asks = given.Length == 0;
        if (asks && !Screen.CanPrompt)
        {
            throw new UsageException("there is no terminal to ask on. Name what to back up with --source.");
        }

        var settings = config?.Settings ?? invocation.Loader.Settings;
        var installation = config is null && settings.MayHaveJobs ? invocation.Loader.Load() : Installation.Empty;
        await using var services = invocation.NewServices(settings);
        var jobs = services.NewJobsFor(installation, invocation.Cancel);
        var questions = new InitQuestions(invocation);

        var drafts = asks
            ? await questions.WhatAsync(jobs, invocation.Get(Name))
            : [await jobs.OfAsync(given, invocation.Get(Name))];
        var folder = invocation.Get(Folder) ?? (asks ? await questions.WhereAsync(settings.SaveDirectory) : null);
        var frequency = invocation.Get(Every) ?? (asks ? await questions.HowOftenAsync() : Frequency.Day);
        var frames = config is null ? invocation.Loader.LoadFrames() : Timeframes.BuiltInIdentifiers;
        var storesFolder = folder is null ? null : NewJobs.StoresFolder(folder);
        var jobOptions = new NewJobOptions(frequency, frames)
        {
            Folder = storesFolder == settings.SaveDirectory ? null : storesFolder,
        };
        drafts.ForEach(draft => draft.RequireApartFromStore(settings, jobOptions));
        if (jobOptions.Folder is { } stores && MountPoint.WhereItWillBe(stores) is { } place)
        {
            invocation.Log.Warning("{Place:l}. If you meant another, mount it before the first backup.", place);
        }

        if (invocation.Get(Flags.DryRun))
        {
            var files = drafts.ConvertAll(
                draft => new { File = draft.FileIn(settings), Text = draft.Text(jobOptions) });
            if (config is not null)
            {
                files.Insert(0, new { config.File, config.Text });
            }

            invocation.Print(
                new { DryRun = true, Files = files },
                () => files.ForEach(file => invocation.Screen.WriteResult($"would write {file.File}:\n{file.Text}")));
            return ExitCode.Success;
        }

        var written = new List<string>();
        if (config is not null && config.Write())
        {
            written.Add(config.File);
        }

        foreach (var draft in drafts)
        {
            var jobFile = draft.Write(settings, installation, jobOptions) ?? throw NewJobs.Taken(draft.Name);
            written.Add(jobFile);
        }

        invocation.Print(
            new
            {
                Config = settings.BaseFile,
                Jobs = drafts.Select(draft => new { draft.Name, Store = draft.StoreIn(settings, jobOptions) }),
                Written = written,
            },
            () => Print(invocation, written, drafts, settings, jobOptions));
        return ExitCode.Success;
    }

    /// <summary>Drafts a base config. Null if a config exists, to which the job is then added.</summary>
    private static ConfigDraft? NewConfig(Invocation invocation)
    {
        var file = ConfigSearch.Named(invocation.Get(Flags.Config))
            ?? (Environment.IsPrivilegedProcess || RunsSystemJobs(invocation)
                ? ConfigSearch.SystemFile
                : ConfigSearch.UserFile);
        if (Directory.Exists(file))
        {
            throw new UsageException($"{file} is a folder. Name a file, such as {file}/config.json.");
        }

        return File.Exists(file) ? null : new ConfigDraft(file);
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

    private static void Print(
        Invocation invocation, List<string> written, List<JobDraft> drafts, Settings settings, NewJobOptions jobOptions)
    {
        var kept = Words.List(jobOptions.Quotas.Select(quota => $"{quota.Amount} {quota.Frame}"));
        written.ForEach(file => invocation.Screen.WriteResult($"wrote {file}"));
        foreach (var draft in drafts)
        {
            invocation.Screen.WriteResult(
                $"{draft.Name}: {draft.Subject} -> {draft.StoreIn(settings, jobOptions)}, keeping {kept}");
        }

        invocation.Log.Information(
            "Next: `{Run:l}` backs up, and `{Restore:l}` brings it back.",
            CommandToType("run"), CommandToType("restore"));
        invocation.Log.Information(
            "To repeat that, call `{Run:l}` from cron or a timer, or keep `{Serve:l}` running.",
            CommandToType("run"), CommandToType("serve"));

        string CommandToType(string command)
        {
            string[] config = invocation.Get(Flags.Config) is null ? [] : ["--config", settings.BaseFile!];
            return $"{new Tool("vbackup").Call([command, .. config])}";
        }
    }
}
