using Spectre.Console;

namespace VBackup.Cli.Output;

/// <summary>Questions on the terminal. They use standard error, so that the result can still be redirected.</summary>
internal static class Prompts
{
    private const int PageSize = 15;

    public static async Task<T> ChooseAsync<T>(
        string question, IReadOnlyList<T> choices, Func<T, string> label, CancellationToken cancel)
    {
        var prompt = new SelectionPrompt<int>()
            .Title(Literal(question))
            .PageSize(PageSize)
            .UseConverter(index => Literal(Screen.Printable(label(choices[index]))))
            .AddChoices(Enumerable.Range(0, choices.Count));
        return choices[await ShowAsync(prompt, cancel)];
    }

    /// <summary>Lets the user pick several choices. All of them are ticked at first.</summary>
    public static async Task<List<T>> TickAsync<T>(
        string question, IReadOnlyList<T> choices, Func<T, string> label, CancellationToken cancel)
    {
        var prompt = new MultiSelectionPrompt<int>()
            .Title(Literal(question))
            .InstructionsText("(space ticks or unticks, enter goes on)")
            .NotRequired()
            .PageSize(PageSize)
            .UseConverter(index => Literal(Screen.Printable(label(choices[index]))));
        for (var index = 0; index < choices.Count; index++)
        {
            prompt.AddChoice(index).Select();
        }

        return (await ShowAsync(prompt, cancel)).ConvertAll(index => choices[index]);
    }

    /// <param name="fallback">The default, which is shown with the question and returned for an empty answer.</param>
    public static async Task<string> AskAsync(string question, string? fallback, CancellationToken cancel)
    {
        var prompt = new TextPrompt<string>(
            Literal(fallback is null ? question : $"{question} [{Screen.Printable(fallback)}]"));
        var answer = (await prompt.AllowEmpty().ShowAsync(Tables.Terminal(Console.Error), cancel)).Trim();
        return answer.Length > 0 ? answer : fallback ?? "";
    }

    public static Task<string> AskSecretAsync(string question, CancellationToken cancel) =>
        new TextPrompt<string>(Literal(question)).Secret(mask: null).AllowEmpty()
            .ShowAsync(Tables.Terminal(Console.Error), cancel);

    /// <summary>Anything but a yes is a no.</summary>
    public static async Task<bool> ConfirmAsync(string question, CancellationToken cancel) =>
        (await AskAsync($"{question} [y/N]", fallback: null, cancel)).ToLowerInvariant() is "y" or "yes";

    /// <summary>
    /// Escapes markup. The library would also show the middle of <c>rclone:cloud:db</c> as an emoji, which only an
    /// invisible character after the colons prevents.
    /// </summary>
    private static string Literal(string text) =>
        Markup.Escape(Emoji.Replace(text) == text ? text : text.Replace(":", ":\u200B", StringComparison.Ordinal));

    private static async Task<T> ShowAsync<T>(IPrompt<T> prompt, CancellationToken cancel)
    {
        var terminal = Tables.Terminal(Console.Error);
        try
        {
            return await prompt.ShowAsync(terminal, cancel);
        }
        finally
        {
            terminal.Cursor.Show();
        }
    }
}
