using System.CommandLine;
using VBackup.Cli;
using VBackup.Cli.Invoking;

namespace VBackup.Tests.Unit.Cli;

public sealed class CommandLineTests
{
    /// <summary>Scripts rely on each line of that file, so lines are only ever added.</summary>
    [Fact]
    public void The_commands_and_their_flags_are_those_on_record()
    {
        var found = Commands().SelectMany(entry => Lines(entry.Path, entry.Command)).ToList();
        var recorded = File.ReadAllLines(Path.Join(Repository.Root, "tests/Unit/Cli/flags.txt"));

        Assert.True(!recorded.Except(found).Any(), $"These are gone, which breaks scripts:\n{string.Join('\n', recorded.Except(found))}");
        Assert.True(!found.Except(recorded).Any(), $"Add these to flags.txt:\n{string.Join('\n', found.Except(recorded))}");
    }

    [Fact]
    public void Every_help_has_examples_that_parse_and_are_of_its_command() => Assert.All(Commands(), entry =>
    {
        using var output = new StringWriter();
        CommandLine.Parse([.. entry.Path, "--help"]).Invoke(new InvocationConfiguration { Output = output });
        var examples = output.ToString().Split("Examples:\n")[1].Split('\n', StringSplitOptions.RemoveEmptyEntries);

        Assert.NotEmpty(examples);
        Assert.All(examples, example =>
        {
            var words = example.Split(" >")[0].Split(' ', StringSplitOptions.RemoveEmptyEntries)[1..];
            Assert.Equal(entry.Path, words.Take(entry.Path.Length));
            Assert.Null(CommandLine.Problem(CommandLine.Parse(words)));
        });
    });

    [Fact]
    public void The_manual_names_every_flag_that_the_help_shows()
    {
        var manual = string.Concat(Directory.GetFiles(Path.Join(Repository.Root, "docs"), "*.md").Select(File.ReadAllText));
        var flags = Commands().Skip(1).SelectMany(entry => entry.Command.Options).Where(option => !option.Hidden);

        Assert.All(flags.Select(option => option.Name).Distinct(), name => Assert.Contains(name, manual));
    }

    private static IEnumerable<(string[] Path, Command Command)> Commands() => Below([], CommandLine.Parse([]).RootCommandResult.Command);

    private static IEnumerable<(string[] Path, Command Command)> Below(string[] path, Command command) =>
        command.Subcommands.SelectMany(inner => Below([.. path, inner.Name], inner)).Prepend((path, command));

    private static IEnumerable<string> Lines(string[] path, Command command) => new[]
    {
        command.Aliases.Select(alias => $"(also {alias})"),
        command.Arguments.Select((argument, index) => $"(argument {index + 1}) {Takes(argument.Arity)}"),
        command.Options.SelectMany(option => Flags.Spellings(option).Select(name => $"{name} {Takes(option.Arity)}".TrimEnd())),
    }.SelectMany(lines => lines).Select(line => string.Join(' ', ["vbackup", .. path, line]));

    private static string Takes(ArgumentArity arity) => arity.MaximumNumberOfValues == 0
        ? ""
        : (arity.MinimumNumberOfValues == 0 ? "[VALUE]" : "VALUE") + (arity.MaximumNumberOfValues > 1 ? "..." : "");
}
