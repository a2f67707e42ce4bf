using System.CommandLine;
using System.CommandLine.Help;
using System.CommandLine.Invocation;
using System.CommandLine.Parsing;
using VBackup.Cli.Commands;
using VBackup.Cli.Commands.Completing;
using VBackup.Cli.Commands.Restoring;
using VBackup.Cli.Commands.Serving;
using VBackup.Cli.Commands.Starting;
using VBackup.Cli.Commands.Volumes;
using VBackup.Cli.Invoking;
using VBackup.Cli.Wiring;
using VBackup.Core.Planning;

namespace VBackup.Cli;

/// <summary>Knows all commands, parses the arguments, and runs the command that they name.</summary>
internal static class CommandLine
{
    public static async Task<int> RunAsync(string[] arguments, ProgramSetup setup, Signals signals)
    {
        var parsed = Parse(arguments);
        if (arguments.Length > 0 && Problem(parsed) is { } problem)
        {
            var command = PathOf(parsed.CommandResult);
            await setup.Error.WriteLineAsync($"error: {problem} See `vbackup{command} --help`.");
            return ExitCode.Usage;
        }

        var exitCode = await parsed.InvokeAsync(setup, signals.Token);

        // A signal is how a service is meant to end, and systemd takes any other code for a failure.
        var stoppedCleanly = parsed.CommandResult.Command.Name == ServeCommand.Name && exitCode == ExitCode.Success;
        return signals.Received is { } signal && !stoppedCleanly ? ExitCode.SignalBase + signal : exitCode;
    }

    public static ParseResult Parse(string[] arguments)
    {
        var root = new RootCommand(
            "Backs up Docker volumes and folders when they are due, syncs them to other machines, and restores them.")
        {
            InitCommand.Create(),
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
            CompletionCommand.Create(Parse),
            VersionCommand.Create(),
        };
        root.Options.OfType<HelpOption>().Single().Action =
            new HelpWithExamples(["init --source ~/docs --name docs", "run", "restore", "restore --help"]);
        return root.Parse(
            MoveCommandToFront(arguments, root), new ParserConfiguration { ResponseFileTokenReplacer = null });
    }

    /// <summary>Says what is wrong with the arguments. Null if they are valid.</summary>
    public static string? Problem(ParseResult parsed)
    {
        // The parser would take the --dry-run of "--restore-to --dry-run" for a folder's name, and restore.
        var flags = parsed.CommandResult.Command.Options.SelectMany(Flags.Spellings).ToHashSet();
        var given = parsed.CommandResult.Children.OfType<OptionResult>();
        if (given.FirstOrDefault(option => option.Tokens.Any(token => flags.Contains(token.Value))) is { } withoutValue)
        {
            return $"{withoutValue.Option.Name} needs a value.";
        }

        // The parser would also accept a number for an enum, as the member with that value.
        var numbered = given.FirstOrDefault(option => option.Tokens is [{ Value: var word }] && !word.All(char.IsLetter)
            && (Nullable.GetUnderlyingType(option.Option.ValueType) ?? option.Option.ValueType).IsEnum);
        if (numbered is not null)
        {
            return $"{numbered.Option.Name} takes {numbered.Option.HelpName}.";
        }

        if (parsed.Action is not ParseErrorAction)
        {
            return null;
        }

        // The argument for a job's name takes the first word that is left over, even a mistyped option.
        var name = parsed.CommandResult.Command is Verb { NameArgument: { } argument }
            ? parsed.GetResult(argument)?.Tokens.SingleOrDefault()?.Value
            : null;
        return (name, parsed.UnmatchedTokens) switch
        {
            (['-', _, ..], _) => $"unknown command or option \"{name}\".",
            (not null, [[not '-', ..] second, ..]) => $"name only one job, not \"{name}\" and \"{second}\".",
            (_, [var unknown, ..]) => $"unknown command or option \"{unknown}\".",
            _ => parsed.Errors[0].Message,
        };
    }

    private static string PathOf(CommandResult result) =>
        result.Parent is CommandResult parent ? $"{PathOf(parent)} {result.Command.Name}" : "";

    /// <summary>
    /// Options may stand before the command, but the parser knows a command's options only after its name.
    /// </summary>
    private static string[] MoveCommandToFront(string[] arguments, Command root)
    {
        var takingValues = root.Subcommands.SelectMany(command => command.Options)
            .Where(option => option is not Option<bool>)
            .SelectMany(Flags.Spellings)
            .ToHashSet();
        var commandNames = root.Subcommands.SelectMany(command => command.Aliases.Append(command.Name)).ToHashSet();
        for (var i = 0; i < arguments.Length; i += takingValues.Contains(arguments[i]) ? 2 : 1)
        {
            if (commandNames.Contains(arguments[i]))
            {
                var inner = root.Subcommands.FirstOrDefault(command => command.Name == arguments[i]);
                string[] rest = [.. arguments[..i], .. arguments[(i + 1)..]];
                return [arguments[i], .. inner is { Subcommands.Count: > 0 } ? MoveCommandToFront(rest, inner) : rest];
            }
        }

        return arguments;
    }
}
