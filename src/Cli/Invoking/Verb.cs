using System.CommandLine;
using VBackup.Core;

namespace VBackup.Cli.Invoking;

/// <summary>A command, or a group of them, with the examples that its help shows.</summary>
internal sealed class Verb(string name, string description) : Command(name, description)
{
    /// <summary>
    /// Creates a command with the common options. An error in its action becomes one line and an exit code.
    /// </summary>
    public Verb(string name, string description, Option[] options, Func<Invocation, Task<int>> action)
        : this(name, description)
    {
        foreach (var option in options.Concat(Flags.Everywhere))
        {
            Add(option);
        }

        if (options.Contains(Flags.Name))
        {
            TakingName(Flags.Name);
        }

        SetAction(async (parsed, cancel) =>
        {
            await using var invocation = new Invocation(parsed, cancel);
            try
            {
                return await action(invocation);
            }
            catch (Exception error)
            {
                invocation.Log.Verbose("{Trace:l}", error.ToString());
                invocation.Log.Error(
                    "{Problem:l}", cancel.IsCancellationRequested ? "interrupted" : BackupException.Explain(error));
                return ExitCode.Of(error);
            }
        });
    }

    /// <summary>Example command lines, without the program's name.</summary>
    public required string[] Examples { get; init; }

    /// <summary>The plain argument that stands for <c>--name</c>. Null if the command has none.</summary>
    public Argument<string>? NameArgument { get; private set; }

    /// <summary>Lets the value of a <c>--name</c> flag be given as a plain argument too.</summary>
    public Verb TakingName(Option<string> flag)
    {
        var argument = new Argument<string>(flag.HelpName!)
        {
            Description = $"The same as {flag.Name} {flag.HelpName}",
            Arity = ArgumentArity.ZeroOrOne,
        };
        NameArgument = argument;
        Taking(argument);
        Validators.Add(result =>
        {
            if (result.GetResult(argument)?.Tokens is [var plain] && result.GetResult(flag)?.Tokens is [var flagged]
                && plain.Value != flagged.Value)
            {
                result.AddError(
                    $"\"{plain.Value}\" and {flag.Name} \"{flagged.Value}\" name different jobs. Give only one.");
            }
        });
        return this;
    }

    /// <summary>
    /// Adds arguments that never start with a dash. The parser would otherwise take an unknown option for an argument.
    /// </summary>
    public Verb Taking(params Argument[] arguments)
    {
        Array.ForEach(arguments, Add);
        Validators.Add(result =>
        {
            var words = arguments.SelectMany(argument => result.GetResult(argument)?.Tokens ?? [])
                .Select(token => token.Value);
            if (words.FirstOrDefault(word => word is ['-', _, ..]) is { } unknown)
            {
                result.AddError($"unknown option \"{unknown}\".");
            }
        });
        return this;
    }

    /// <summary>Removes <c>--json</c> from a command that has no result to print.</summary>
    public Verb WithoutJson()
    {
        Options.Remove(Flags.Json);
        return this;
    }

    /// <summary>
    /// Accepts the flags of 2.x that this command has no use for. They are hidden, and have no effect.
    /// </summary>
    public Verb TolerateVersion2Flags()
    {
        foreach (var flag in Flags.OfVersion2.Except(Options).ToList())
        {
            Option ignored = flag is Option<bool>
                ? Flags.Switch("", flag.Name, [.. flag.Aliases])
                : new Option<string>(flag.Name, [.. flag.Aliases]);
            ignored.Hidden = true;
            Add(ignored);
        }

        return this;
    }
}
