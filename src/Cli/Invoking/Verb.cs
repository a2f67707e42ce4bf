using System.CommandLine;
using VBackup.Core;

namespace VBackup.Cli.Invoking;

/// <summary>A command, or a group of them, with the examples that its help shows.</summary>
internal sealed class Verb(string name, string description) : Command(name, description)
{
    /// <summary>One with the common options. Whatever goes wrong in its action becomes one line and an exit code.</summary>
    public Verb(string name, string description, Option[] options, Func<Invocation, Task<int>> action)
        : this(name, description)
    {
        foreach (var option in options.Concat(Flags.Everywhere))
        {
            Add(option);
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
                invocation.Log.Error("{Problem:l}", cancel.IsCancellationRequested ? "interrupted" : BackupException.Explain(error));
                return ExitCode.Of(error);
            }
        });
    }

    /// <summary>As they are typed, less the program's name.</summary>
    public required string[] Examples { get; init; }

    /// <summary>Adds arguments that never start with a dash. The parser would take an option that it does not know for one.</summary>
    public Verb Taking(params Argument[] arguments)
    {
        Array.ForEach(arguments, Add);
        Validators.Add(result =>
        {
            var words = arguments.SelectMany(argument => result.GetResult(argument)?.Tokens ?? []).Select(token => token.Value);
            if (words.FirstOrDefault(word => word is ['-', _, ..]) is { } unknown)
            {
                result.AddError($"unknown option \"{unknown}\".");
            }
        });
        return this;
    }

    /// <summary>For one that has no result to print.</summary>
    public Verb WithoutJson()
    {
        Options.Remove(Flags.Json);
        return this;
    }

    /// <summary>Accepts, unlisted and to no effect, those flags of 2.x that it has no use for.</summary>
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
