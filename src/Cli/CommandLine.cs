using System.CommandLine;
using System.CommandLine.Invocation;
using System.CommandLine.Parsing;
using VBackup.Cli.Commands;
using VBackup.Cli.Commands.Restoring;
using VBackup.Cli.Commands.Volumes;
using VBackup.Core;
using VBackup.Core.Planning;

namespace VBackup.Cli;

/// <summary>Parses the arguments, runs the command, and turns whatever goes wrong into one line and an exit code.</summary>
internal static class CommandLine
{
    public static async Task<int> RunAsync(string[] arguments, Signals signals)
    {
        var root = new RootCommand(
            "Backs up Docker volumes and folders when they are due, syncs them to other machines, and restores them.")
        {
            RunCommand.Create(Operation.Run),
            RunCommand.Create(Operation.Backup),
            RunCommand.Create(Operation.Sync),
            RestoreCommand.Create(),
            ListCommand.Create(),
            StatusCommand.Create(),
            HistoryCommand.Create(),
            BackupsCommand.Create(),
            VerifyCommand.Create(),
            ServeCommand.Create(),
            DeviceCommand.Create(),
            DiscoverCommand.Create(),
            VolumeCommand.Create(),
            MigrateCommand.Create(),
            ValidateCommand.Create(),
            ModulesCommand.Create(),
            SchemaCommand.Create(),
            TrustCommand.Create(),
            KeygenCommand.Create(),
            RecoverCommand.Create(),
            VersionCommand.Create(),
        };
        var parsed = root.Parse(OperationFirst(arguments, root), new ParserConfiguration { ResponseFileTokenReplacer = null });
        if (arguments.Length > 0 && Problem(parsed) is { } problem)
        {
            var command = PathOf(parsed.CommandResult);
            await Console.Error.WriteLineAsync($"error: {problem} See `vbackup{command} --help`.");
            return ExitCode.Usage;
        }

        // Signals are ours to handle: the library would end the process before containers are back.
        var exitCode = await parsed.InvokeAsync(new InvocationConfiguration { ProcessTerminationTimeout = null }, signals.Token);

        // A signal is how a service is meant to end, and systemd takes any other code for a failure.
        var stoppedCleanly = parsed.CommandResult.Command.Name == ServeCommand.Name && exitCode == ExitCode.Success;
        return signals.Received is { } signal && !stoppedCleanly ? ExitCode.SignalBase + signal : exitCode;
    }

    /// <summary>A command with the common options, whose action gets an <see cref="Invocation"/> and returns the exit code.</summary>
    public static Command Define(string name, string description, Option[] options, Func<Invocation, Task<int>> action)
    {
        var command = new Command(name, description);
        foreach (var option in options.Concat(Flags.Everywhere))
        {
            command.Add(option);
        }

        command.SetAction(async (parsed, cancel) =>
        {
            await using var invocation = new Invocation(parsed, cancel);
            try
            {
                return await action(invocation);
            }
            catch (Exception error)
            {
                invocation.Log.Verbose("{Trace:l}", error.ToString());
                invocation.Log.Error("{Problem:l}", cancel.IsCancellationRequested ? "interrupted" : BackupException.Explain(error));
                return ExitCode.Of(error);
            }
        });
        return command;
    }

    /// <summary>Accepts, unlisted and to no effect, those flags of 2.x that the command has no use for.</summary>
    public static Command TolerateVersion2Flags(this Command command)
    {
        foreach (var flag in Flags.OfVersion2.Except(command.Options).ToList())
        {
            Option ignored = flag is Option<bool>
                ? Flags.Switch("", flag.Name, [.. flag.Aliases])
                : new Option<string>(flag.Name, [.. flag.Aliases]);
            ignored.Hidden = true;
            command.Add(ignored);
        }

        return command;
    }

    private static string PathOf(CommandResult result) =>
        result.Parent is CommandResult parent ? $"{PathOf(parent)} {result.Command.Name}" : "";

    private static string? Problem(ParseResult parsed)
    {
        // The parser would take the --dry-run of "--restore-to --dry-run" for a folder's name, and restore.
        var flags = parsed.CommandResult.Command.Options.SelectMany(Spellings).ToHashSet();
        var given = parsed.CommandResult.Children.OfType<OptionResult>();
        if (given.FirstOrDefault(option => option.Tokens.Any(token => flags.Contains(token.Value))) is { } starved)
        {
            return $"{starved.Option.Name} needs a value.";
        }

        return parsed.Action is not ParseErrorAction ? null
            : parsed.UnmatchedTokens is [var unknown, ..] ? $"unknown command or option \"{unknown}\"."
            : parsed.Errors[0].Message;
    }

    private static IEnumerable<string> Spellings(Option option) => option.Aliases.Append(option.Name);

    /// <summary>Options may stand before the operation, but the parser knows each command's options only after its name.</summary>
    private static string[] OperationFirst(string[] arguments, Command root)
    {
        var takingValues = root.Subcommands.SelectMany(command => command.Options)
            .Where(option => option is not Option<bool>)
            .SelectMany(Spellings)
            .ToHashSet();
        var operations = root.Subcommands.SelectMany(command => command.Aliases.Append(command.Name)).ToHashSet();
        for (var i = 0; i < arguments.Length; i += takingValues.Contains(arguments[i]) ? 2 : 1)
        {
            if (operations.Contains(arguments[i]))
            {
                var inner = root.Subcommands.FirstOrDefault(command => command.Name == arguments[i]);
                string[] rest = [.. arguments[..i], .. arguments[(i + 1)..]];
                return [arguments[i], .. inner is { Subcommands.Count: > 0 } ? OperationFirst(rest, inner) : rest];
            }
        }

        return arguments;
    }
}
