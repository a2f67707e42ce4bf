using System.CommandLine;
using VBackup.Cli.Output;
using VBackup.Core;
using VBackup.Core.Configuration;
using VBackup.Core.Secrets;

namespace VBackup.Cli.Commands;

internal static class ValidateCommand
{
    private static readonly Option<bool> Strict = Flags.Switch("Fail on warnings too", "--strict");

    public static Command Create() =>
        CommandLine.Define("validate", "Check the config files, without touching anything else", [Flags.Name, Strict], ExecuteAsync);

    private static Task<int> ExecuteAsync(Invocation invocation)
    {
        var (jobs, errors, warnings) = Examine(invocation);
        var isValid = errors.Count == 0 && (warnings.Count == 0 || !invocation.Get(Strict));
        errors.ForEach(error => invocation.Log.Error("{Problem:l}", error));
        warnings.ForEach(warning => invocation.Log.Warning("{Problem:l}", warning));
        invocation.Print(
            new { Valid = isValid, Jobs = jobs, Errors = errors, Warnings = warnings },
            () => invocation.Screen.WriteResult(new Cell(
                $"{(isValid ? "valid" : "not valid")}: {Words.Count(jobs, "job")}, {Words.Count(errors.Count, "error")}, "
                + $"{Words.Count(warnings.Count, "warning")}",
                isValid ? Colour.Green : Colour.Red)));
        return Task.FromResult(isValid ? ExitCode.Success : ExitCode.Failure);
    }

    private static (int Jobs, List<string> Errors, List<string> Warnings) Examine(Invocation invocation)
    {
        try
        {
            var installation = invocation.LoadQuietly();
            var entries = installation.Select(invocation.Get(Flags.Name));
            var secrets = entries.SelectMany(entry => entry.Job?.Parts ?? []).SelectMany(part => part.Secrets)
                .Concat(installation.Reporters.SelectMany(reporter => reporter.Secrets));
            return (
                entries.Count,
                [.. entries.Select(entry => entry.Error).OfType<string>().Concat(installation.ReporterErrors).Distinct()],
                [.. installation.WarningsFor(entries).Select(warning => $"{warning}").Concat(SecretResolver.Problems(secrets)).Distinct()]);
        }
        catch (ConfigException fatal)
        {
            return (0, [fatal.Message], []);
        }
    }
}
