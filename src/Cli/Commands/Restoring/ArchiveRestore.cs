using System.CommandLine;
using VBackup.Cli.Invoking;
using VBackup.Cli.Output;
using VBackup.Cli.Wiring;
using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Restoring;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Jobs;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;
using VBackup.Core.Secrets;
using VBackup.Core.State.Undo;
using VBackup.Core.Tools;
using VBackup.Modules.Archives;
using VBackup.Modules.Encryption;
using VBackup.Modules.VolumeOperations.Running;

namespace VBackup.Cli.Commands.Restoring;

/// <summary><c>restore --archive</c>: one file into one folder, with no config, lock or Docker.</summary>
internal static class ArchiveRestore
{
    private const string KeyVariable = "VBACKUP_KEY";

    public static readonly Option<string> Archive = new("--archive")
    {
        Description = "Restore this one archive file, with no config; needs --restore-to",
        HelpName = "FILE",
    };

    public static readonly Option<string> KeyFile = new("--key-file")
    {
        Description = $"With --archive: holds its passphrase; or set {KeyVariable}",
        HelpName = "FILE",
    };

    public static readonly Option<string> PrivateKey = new("--private-key")
    {
        Description = "With --archive: the private key for age or gpg recipients",
        HelpName = "FILE",
    };

    public static async Task<int> ExecuteAsync(
        Invocation invocation, FolderRestore restore, string action, bool isConfirmed)
    {
        var file = Paths.Absolute(invocation.Get(Archive)!, Environment.CurrentDirectory);
        var name = Path.GetFileName(file);
        var heading = $"Restore {file}";
        var ending = ArchiveFile.At(file, ArchiveFormats.ForReading(passphrase: null)).Format.Extension;

        if (invocation.Get(Flags.DryRun) && restore.Target.Paths is not [""])
        {
            var passphrase = await KeyAsync(invocation, ending, asks: !isConfirmed);
            await RequirePathsAsync(invocation, file, passphrase, restore.Target.Paths);
        }

        // Filling an empty folder needs no confirmation.
        var preview = new StepPreview(name, StepKind.Restore, Name: null, PredictedOutcome.Run, heading, [action]);
        if (!await Consent.GoesAheadAsync(invocation, preview, "Restore?", isConfirmed || !restore.Target.HoldsData))
        {
            return ExitCode.Success;
        }

        var key = await KeyAsync(invocation, ending, asks: !isConfirmed);
        var privateKey = FromFile(invocation, PrivateKey);
        var folder = Directory.CreateTempSubdirectory("vbackup-").FullName;
        using var guardian = new Guardian(rescue: new Tool("rm").Call("-rf", folder));
        var stateHome = UseTemporaryStateHomeIfNeeded();
        try
        {
            await using var services = invocation.NewServices(Settings.WithoutConfig(folder));
            await services.VolumeRecovery.RecoverAndLogAsync(invocation.Cancel);
            services.Events.Subscribe(invocation.NewPrinter().Print);
            var plan = new VolumeOperationPlan(
                new StepId(name, StepKind.Restore), heading, [action],
                (operation, _) => RestoreAsync(services, operation.Target));
            var contexts = services.Contexts;
            var result = await services.VolumeOperations.RunAsync(
                plan, contexts, contexts, helperImage: null, invocation.Cancel);
            return invocation.Conclude(result);
        }
        finally
        {
            FileTree.Delete(folder);
            if (stateHome is not null && VolumeOperationLogs.All().Count == 0)
            {
                FileTree.Delete(stateHome);
            }
        }

        async Task<StepSummary> RestoreAsync(Services services, EngineContext target)
        {
            var step = target.Step;
            await services.Secrets.ResolveAsync(new[] { key, privateKey }.OfType<Secret>(), invocation.Cancel);
            var archive = ArchiveFile.At(file, ArchiveFormats.ForReading(key, privateKey));
            await archive.RequireIntactAsync(step, invocation.Cancel);
            try
            {
                var kept = await restore.RunAsync(
                    extraction => archive.ExtractAsync(extraction, step, invocation.Cancel), step, target.UndoLog);
                if (name.Contains(ArchiveName.PartialMark, StringComparison.Ordinal))
                {
                    step.Warn("it is partial: it lacks the files that could not be read when it was made");
                }

                return new StepSummary(
                    $"-> {restore.Target.Source}, "
                    + $"checked by {(archive.Manifest is null ? "its own checksums" : "its manifest")}"
                    + (kept.Count > 0 ? $"; the replaced data is kept in {Words.List(kept)}" : ""));
            }
            catch (KeyException error)
            {
                throw DoesNotOpen(file, key ?? privateKey, error);
            }
        }
    }

    /// <summary>For a dry run, throws if the archive lacks a path.</summary>
    private static async Task RequirePathsAsync(
        Invocation invocation, string file, Secret? key, IReadOnlyList<string> paths)
    {
        var privateKey = FromFile(invocation, PrivateKey);
        var folder = Directory.CreateTempSubdirectory("vbackup-").FullName;
        using var guardian = new Guardian(rescue: new Tool("rm").Call("-rf", folder));
        try
        {
            await using var services = invocation.NewServices(Settings.WithoutConfig(folder));
            await using var step = services.Contexts.Create(new StepId(Path.GetFileName(file), StepKind.Restore));
            await services.Secrets.ResolveAsync(new[] { key, privateKey }.OfType<Secret>(), invocation.Cancel);
            await ArchiveFile.At(file, ArchiveFormats.ForReading(key, privateKey))
                .ExtractAsync(new Extraction(paths, folder) { ChecksOnly = true }, step, invocation.Cancel);
        }
        catch (KeyException error)
        {
            throw DoesNotOpen(file, key ?? privateKey, error);
        }
        finally
        {
            FileTree.Delete(folder);
        }
    }

    private static BackupException DoesNotOpen(string file, Secret? key, KeyException cause) => new(
        $"{Path.GetFileName(file)} does not open {(key is null ? "without its key" : "with that key")}. "
        + $"Pass its passphrase with --key-file or {KeyVariable}, or the private key with --private-key.",
        cause);

    /// <summary>
    /// Points XDG_STATE_HOME at a temporary folder if need be, since a rescue system may have no home folder to keep
    /// the undo log in. The guardian inherits the variable.
    /// </summary>
    /// <returns>The temporary folder, or null if the usual place can be written.</returns>
    private static string? UseTemporaryStateHomeIfNeeded()
    {
        if (Path.IsPathRooted(Paths.UserStateFolder) && Paths.WhyNotWritable(Paths.UserStateFolder) is null)
        {
            return null;
        }

        var folder = Directory.CreateTempSubdirectory("vbackup-state-").FullName;
        Environment.SetEnvironmentVariable("XDG_STATE_HOME", folder);
        return folder;
    }

    private static Secret? FromFile(Invocation invocation, Option<string> flag) => invocation.Get(flag) is { } file
        ? new Secret(SecretKind.File, Paths.Absolute(file, Environment.CurrentDirectory), new Location(flag.Name))
        : null;

    private static async Task<Secret?> KeyAsync(Invocation invocation, string ending, bool asks)
    {
        if (FromFile(invocation, KeyFile) is { } inFile)
        {
            return inFile;
        }

        if (Environment.GetEnvironmentVariable(KeyVariable) is { Length: > 0 })
        {
            return new Secret(SecretKind.Env, KeyVariable, new Location(KeyVariable));
        }

        var mayHavePassphrase = Path.GetExtension(ending) is ".7z" or ".gpg";
        if (!asks || !Screen.CanPrompt || !mayHavePassphrase)
        {
            return null;
        }

        var typed = await Prompts.AskSecretAsync("Passphrase, if it has one:", invocation.Cancel);
        return string.IsNullOrEmpty(typed)
            ? null
            : new Secret(SecretKind.Literal, typed, new Location("the passphrase"));
    }
}
