using VBackup.Cli.Invoking;
using VBackup.Core;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Onboarding.Destinations;
using VBackup.Core.Onboarding.Drafting;
using VBackup.Core.Onboarding.Probing;
using VBackup.Core.Onboarding.Writing;
using VBackup.Core.Platform.Files;
using VBackup.Core.Tools;

namespace VBackup.Cli.Commands.Starting;

/// <summary>Tells what <c>init</c> sets up, what to watch out for, and what to do next.</summary>
internal sealed class InitReport(Invocation invocation, StoragePlan plan, IReadOnlyList<JobDraft> drafts)
{
    private const string HowToGetRestic = "`sudo apt install restic`, or from https://restic.net";

    private Settings Settings => plan.Config.Settings;

    /// <summary>Null unless a storage with a key is set up.</summary>
    private string? KeyFile => plan is NewStoragePlan { IsEncrypted: true }
        ? Path.Join(Settings.BaseDirectory, SecretFiles.BackupKey)
        : null;

    public void Warn()
    {
        if (plan is NewStoragePlan { IsEncrypted: false })
        {
            invocation.Log.Warning(
                "neither restic nor gpg was found, so the backups are whole archives that are not encrypted, "
                + "and get no copy. Once restic is installed ({Install:l}), `{Init:l}` sets up a storage with both.",
                HowToGetRestic, CommandToType("init", "--copy-to", "PLACE"));
        }
        else if (plan is NewStoragePlan && plan.Request.Kind is null && !StoragePlan.Restic.IsInstalled)
        {
            invocation.Log.Warning(
                "restic was not found, so each backup is a whole archive, as with --store archive. To store only what "
                + "has changed, install restic ({Install:l}), and set \"type\" to \"restic\" in {File:l} "
                + "before the first run.",
                HowToGetRestic, Settings.BaseFile);
        }

        if (plan.Request.BackupTo is FolderDestination given && MountPoint.WhereItWillBe(given.Folder) is { } place)
        {
            invocation.Log.Warning("{Place:l}. If you meant another, mount it before the first backup.", place);
        }

        foreach (var copy in plan.Request.Copies.OfType<FolderDestination>()
            .Where(copy => BackupPlaces.ShareDisk(copy.Folder, plan.Folder!)))
        {
            invocation.Log.Warning(
                "the copy in {Copy:l} is on the same disk as the backups in {Store:l}, and would be lost with them. "
                + "If you meant another disk, mount it before the first backup.",
                copy.Folder, plan.Folder);
        }

        var leftAlone = plan.Config.Installation.Jobs.Select(entry => entry.Name)
            .Except(plan.CopiedJobs.Select(job => job.Name)).ToList();
        if (plan.Request.Copies.Count > 0 && leftAlone.Count > 0)
        {
            invocation.Log.Warning(
                "these jobs keep their own settings, and do not get this copy: {Jobs:l}. To copy their data too, "
                + "add it under a new name with `{Init:l}`.",
                Words.List(leftAlone), CommandToType("init", "--source", "DIR", "--name", "NAME"));
        }
    }

    public void PrintDryRun(IReadOnlyList<DraftFile> files) => invocation.Print(
        new { DryRun = true, Files = files.Select(file => new { file.File, file.Text }), KeyFile },
        () =>
        {
            foreach (var file in files)
            {
                invocation.Screen.WriteResult($"would write {file.File}:\n{file.Text}");
            }

            if (KeyFile is not null && !Path.Exists(KeyFile))
            {
                invocation.Screen.WriteResult($"would write the key to {KeyFile}");
            }
        });

    /// <param name="newKey">A key that the user has yet to see. It goes to no log, and into no JSON.</param>
    public void Print(IReadOnlyList<DraftFile> written, string? newKey)
    {
        invocation.Print(
            new
            {
                Config = Settings.BaseFile,
                Jobs = drafts.Select(draft => new { draft.Name, Store = plan.JobOptions.StoreOf(draft.Name) }),
                Written = written.Select(file => file.File),
                Storage = plan.Name,
                Copies = plan.NamedCopies.Select(
                    copy => new { copy.Name, Place = copy.Place.Show(Environment.MachineName) }),
                KeyFile,
            },
            () => Lines(written, newKey).ForEach(line => invocation.Screen.WriteResult(line)));
        if (newKey is not null && invocation.Get(Flags.Json))
        {
            invocation.Log.Warning(
                "no backup opens without the key in {File:l}. Keep it off this machine too.", KeyFile);
        }
    }

    /// <param name="found">The backups that were at the places already.</param>
    public void AdviseOnNextSteps(IReadOnlyList<FoundStore> found)
    {
        AdviseOnCopies();
        var restores = drafts.Select(draft => RestoreCommand(draft, found)).OfType<string>().ToList();
        if (restores.Count > 0)
        {
            invocation.Log.Information(
                "Next: {Restores:l} brings the data back. After that, `{Run:l}` continues the backups.",
                string.Join(" and ", restores.Select(command => $"`{command}`")), CommandToType("run"));
        }
        else if (drafts.Count == 0 && plan.CopiedJobs.Count == 0)
        {
            invocation.Log.Information(
                "Next: `{Init:l}` or `{Discover:l}` adds jobs.",
                CommandToType("init", "--source", "DIR"), CommandToType("discover", "--write"));
            return;
        }
        else
        {
            invocation.Log.Information(
                "Next: `{Run:l}` backs up, and `{Restore:l}` brings it back.",
                CommandToType("run"), CommandToType("restore"));
        }

        invocation.Log.Information(
            "To repeat that, call `{Run:l}` from cron or a timer, or keep `{Serve:l}` running.",
            CommandToType("run"), CommandToType("serve"));
    }

    private List<string> Lines(IReadOnlyList<DraftFile> written, string? newKey)
    {
        List<string> lines = [.. written.Select(file => $"wrote {file.File}")];
        if (plan is NewStoragePlan storage)
        {
            lines.Add(
                $"storage {plan.Name}: {plan.Type}, {(storage.IsEncrypted ? "encrypted" : "not encrypted")}, "
                + $"{storage.Pace.InWords}, keeping {storage.Pace.KeptInWords}");
        }

        lines.AddRange(
            drafts.Select(draft => $"{draft.Name}: {draft.Subject} -> {plan.JobOptions.StoreOf(draft.Name)}"));
        lines.AddRange(
            from draft in drafts
            from folder in draft.OwnFolders(Settings)
            select $"{draft.Name} leaves out {folder}, which is vbackup's own");
        lines.AddRange(
            plan.NamedCopies.Select(copy => $"copy {copy.Name}: {copy.Place.Show(Environment.MachineName)}"));
        if (newKey is not null)
        {
            lines.AddRange(
            [
                "",
                $"The key to the backups is  {newKey}",
                "Put it into a password manager or on paper now. If this machine is lost, so is its key file,",
                "and without the key nobody can open the backups or their copies.",
                "",
            ]);
        }
        else if (plan.JobOptions.IsEncrypted
            && plan.ConfigText.Contains(SecretFiles.BackupKey, StringComparison.Ordinal))
        {
            // An earlier init may have been killed before it could show the key.
            var file = Path.Join(Settings.BaseDirectory, SecretFiles.BackupKey);
            lines.Add($"The key to the backups is in {file}. Keep it off this machine too.");
        }

        return lines;
    }

    private void AdviseOnCopies()
    {
        var remote = plan.Request.Destinations.FirstOrDefault();
        if (remote is not null && plan.Type == StoragePlan.ResticType)
        {
            var job = drafts is [var first, ..] ? first.Name : "JOB";
            var repository = remote.ForRestic(Path.Join(Environment.MachineName, job));
            invocation.Log.Information(
                "With the key, restic alone restores: {Command:l}",
                $"{StoragePlan.Restic.Call("--repo", repository, "restore", "latest", "--target", "DIR")}");
        }
        else if (remote is null && plan is { Folder: not null, JobOptions.IsEncrypted: true }
            && !plan.ExistingCopies.Any())
        {
            invocation.Log.Information(
                "There is no copy elsewhere yet. `{Init:l}` adds one.", CommandToType("init", "--copy-to", "PLACE"));
        }
    }

    /// <summary>The command that restores a new job's earlier backups. Null if it has none.</summary>
    private string? RestoreCommand(JobDraft draft, IReadOnlyList<FoundStore> found)
    {
        if (found.LastOrDefault(store => Path.GetFileName(store.Folder) == draft.Name) is not { } earlier)
        {
            return null;
        }

        var from = plan.NamedCopies.Where(copy => copy.Place == earlier.Destination)
            .SelectMany(copy => new[] { "--from", copy.Name });
        return CommandToType(["restore", "--name", draft.Name, .. from]);
    }

    private string CommandToType(params string[] words)
    {
        string[] config = invocation.Get(Flags.Config) is null ? [] : ["--config", Settings.BaseFile!];
        return $"{new Tool("vbackup").Call([.. words, .. config])}";
    }
}
