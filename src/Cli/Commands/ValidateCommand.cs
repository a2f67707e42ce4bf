using System.CommandLine;
using VBackup.Cli.Output;
using VBackup.Core;
using VBackup.Core.Configuration;
using VBackup.Core.Jobs;
using VBackup.Core.Secrets;
using VBackup.Service;

namespace VBackup.Cli.Commands;

internal static class ValidateCommand
{
    private static readonly Option<bool> Strict = Flags.Switch("Fail on warnings too", "--strict");
    private static readonly Option<bool> Notify = Flags.Switch("Also send a test message to each notifier", "--notify");

    public static Command Create() => CommandLine.Define(
        "validate", "Check the config files, without touching anything else", [Flags.Name, Strict, Notify], ExecuteAsync);

    private static async Task<int> ExecuteAsync(Invocation invocation)
    {
        var (jobs, errors, warnings) = Examine(invocation);
        var notified = invocation.Get(Notify) ? await NotifyAsync(invocation, errors) : [];
        var isValid = errors.Count == 0 && (warnings.Count == 0 || !invocation.Get(Strict));
        errors.ForEach(error => invocation.Log.Error("{Problem:l}", error));
        warnings.ForEach(warning => invocation.Log.Warning("{Problem:l}", warning));
        invocation.Print(
            new { Valid = isValid, Jobs = jobs, Errors = errors, Warnings = warnings, Notified = notified },
            () => invocation.Screen.WriteResult(new Cell(
                $"{(isValid ? "valid" : "not valid")}: {Words.Count(jobs, "job")}, {Words.Count(errors.Count, "error")}, "
                + $"{Words.Count(warnings.Count, "warning")}",
                isValid ? Colour.Green : Colour.Red)));
        return isValid ? ExitCode.Success : ExitCode.Failure;
    }

    /// <returns>The types of those that took the message.</returns>
    private static async Task<List<string>> NotifyAsync(Invocation invocation, List<string> errors)
    {
        var trials = await invocation.Notifications.TestAsync(invocation.Cancel);
        if (trials.Length == 0 && errors.Count == 0)
        {
            errors.Add($"there is nobody to notify. Add a notifier, such as ntfy or email, to {invocation.Host.Settings.ReportingFile}.");
        }

        errors.AddRange(
            from trial in trials where trial.Problem is not null select $"{trial.Type} did not take the test message: {trial.Problem}");
        List<string> notified = [.. trials.Where(trial => trial.Problem is null).Select(trial => trial.Type)];
        notified.ForEach(type => invocation.Log.Information("{Type:l} took the test message", type));
        return notified;
    }

    private static (int Jobs, List<string> Errors, List<string> Warnings) Examine(Invocation invocation)
    {
        try
        {
            var (service, serviceError) = invocation.Get(Flags.Name) is null ? ReadService(invocation) : default;
            var installation = service?.NeedsNoJobs(invocation.Loader.Settings) == true ? Installation.Empty : invocation.Loader.Load();
            var entries = installation.Select(invocation.Get(Flags.Name));
            var secrets = entries.SelectMany(entry => entry.Job?.Parts ?? []).SelectMany(SecretsOf)
                .Concat(entries.SelectMany(entry => entry.Job?.Dumps ?? []).SelectMany(dump => dump.Secrets))
                .Concat(installation.Reporters.SelectMany(reporter => reporter.Secrets))
                .Concat(service?.Secrets ?? [])
                .ToList();
            var errors = entries.Select(entry => entry.Error).Concat(installation.ReporterErrors).Append(serviceError);
            var warnings = installation.WarningsFor(entries).Concat(service?.Warnings ?? []).Select(warning => $"{warning}");
            var openFiles = OpenFiles.Warnings(invocation.Loader.Settings, entries, secrets, invocation.Loader.KeyFiles);
            return (
                entries.Count,
                [.. errors.OfType<string>().Distinct()],
                [.. warnings.Concat(SecretResolver.Problems(secrets)).Concat(openFiles).Distinct()]);
        }
        catch (ConfigException fatal)
        {
            return (0, [fatal.Message], []);
        }
    }

    private static IEnumerable<Secret> SecretsOf(JobPart part) =>
        [.. part.Secrets, .. part.Checks.SelectMany(check => check.Secrets), .. (part as SyncPart)?.Controller?.Secrets ?? []];

    private static (ServiceConfig? Config, string? Error) ReadService(Invocation invocation)
    {
        var loader = invocation.Loader;
        try
        {
            return (ServiceConfig.Load(loader), null);
        }
        catch (ConfigException error) when (Directory.Exists(loader.Settings.JobsDirectory))
        {
            return (null, error.Message);
        }
    }
}
