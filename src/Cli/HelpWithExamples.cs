using System.CommandLine;
using System.CommandLine.Help;
using System.CommandLine.Invocation;
using VBackup.Cli.Invoking;

namespace VBackup.Cli;

/// <summary>The library's help, followed by the command's examples.</summary>
/// <param name="programExamples">The examples for when no command is named.</param>
internal sealed class HelpWithExamples(string[] programExamples) : SynchronousCommandLineAction
{
    public override bool ClearsParseErrors => true;

    public override int Invoke(ParseResult parseResult)
    {
        var exitCode = new HelpAction().Invoke(parseResult);
        var examples = (parseResult.CommandResult.Command as Verb)?.Examples ?? programExamples;
        parseResult.InvocationConfiguration.Output.WriteLine(
            string.Join("\n  vbackup ", examples.Prepend("Examples:")));
        return exitCode;
    }
}
